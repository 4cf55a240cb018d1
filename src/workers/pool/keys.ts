import { wrongType } from '../../sync/support/arguments/checks.js';
import { ANYWHERE } from './host/jobs/job.js';

/** Spreads the bits of `word` evenly. */
function mix(word: number): number {
  const once = Math.imul(word ^ (word >>> 16), 0x85eb_ca6b);
  const twice = Math.imul(once ^ (once >>> 13), 0xc2b2_ae35);
  return (twice ^ (twice >>> 16)) >>> 0;
}

/** Which of `size` shards runs the jobs with `key`, or ANYWHERE if there is none. Nothing is stored, so a key takes no memory. */
export function shardOf(key: unknown, size: number): number {
  const hash = hashOf(key);
  return size === 0 ? ANYWHERE : hash % size;
}

function hashOf(key: unknown): number {
  if (typeof key === 'number' && (key | 0) === key) return mix(key);
  if (typeof key !== 'string' && typeof key !== 'number') throw wrongType('key', 'a string or a number', key);
  const text = String(key);
  let hash = text.length;
  for (let at = 0; at < text.length; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x0100_0193);
  return mix(hash);
}
