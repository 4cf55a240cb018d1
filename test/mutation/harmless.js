// The mutants that survive and do no harm: by file, then by reason.
import { harmlessInPool } from './harmless-pool.js';
import { harmlessInPrimitives } from './harmless-primitives.js';
import { harmlessInWaiting } from './harmless-waiting.js';

export const harmless = { ...harmlessInPool, ...harmlessInPrimitives, ...harmlessInWaiting };
