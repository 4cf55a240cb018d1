import { harmlessInPool } from './harmless-pool.js';
import { harmlessInWaiting } from './harmless-waiting.js';

export const harmless = { ...harmlessInPool, ...harmlessInWaiting };
