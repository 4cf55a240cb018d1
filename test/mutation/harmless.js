import { harmlessInPool } from './harmless-pool.js';

export const harmless = { ...harmlessInPool };
