// Keys that are probably mistakes. None of them throws, since a program that has one runs all the same.
import { warnOnce } from '../../sync/support/errors/warn.js';

/** A new key is compared with so many running ones, if it has at most so many items. */
const MAX_COMPARED = 8;

let hasWarned = false;

export function warnOfUnusedKey(): void {
  if (!hasWarned)
    console.warn('threadgate: a key has no effect unless the limiter has the option perKey or ratePerKey');
  hasWarned = true;
}

/** Whether `key` seems to be a literal such as `[host, port]`. Other objects that look alike may well be different keys. */
function hasLookalike(key: object, running: Iterable<unknown>): boolean {
  if (!Array.isArray(key) || key.length === 0 || key.length > MAX_COMPARED) return false;
  let left = MAX_COMPARED;
  for (const other of running) {
    if (left-- === 0) break;
    if (Array.isArray(other) && other.length === key.length && key.every((item, at) => item === other[at])) return true;
  }
  return false;
}

function mistakeIn(key: object, running: Iterable<unknown>): string | undefined {
  if (typeof key === 'function') return 'a key is a function, which is not called: give limit.run the key itself';
  if (key instanceof Promise) return 'a key is a promise: await it first, and use no async function as key';
  return hasLookalike(key, running) ? 'two keys are different arrays with equal items: use a string' : undefined;
}

/** Warns of a key that seems to be made anew for each task, so that `perKey` never applies. */
export function warnOfFreshKey(key: object, running: Iterable<unknown>): void {
  try {
    const mistake = mistakeIn(key, running);
    if (mistake !== undefined) warnOnce(mistake, () => `perKey compares keys by identity, and ${mistake}`);
  } catch {
    // A revoked proxy is a valid key.
  }
}
