import { harmlessInPool } from './harmless-pool.js';
import { harmlessInPrimitives } from './harmless-primitives.js';

export const harmless = { ...harmlessInPool, ...harmlessInPrimitives };
