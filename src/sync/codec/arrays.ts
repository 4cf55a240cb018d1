import { nodeBuffer } from '../support/memory/bytes.js';

/** From this length, listing an array's keys costs more than comparing it with a copy of its elements. */
const LONG = 1024;

let isDeepStrictEqual: ((a: unknown, b: unknown) => boolean) | false | undefined;

/** Node's comparison finds an array's extra properties without making a string of each index, which no script can. */
function equalsItsElements(array: unknown[]): boolean {
  const { process } = globalThis;
  isDeepStrictEqual ??= nodeBuffer() !== undefined && (process.getBuiltinModule?.('util').isDeepStrictEqual ?? false);
  if (isDeepStrictEqual === false || !hasMoreElementsThan(array, array.length - 1)) return false;
  return Object.getPrototypeOf(array) === Array.prototype && isDeepStrictEqual(array, array.slice());
}

/** Whether the keys of `array` are exactly its indices. */
export function isDense(array: unknown[]): boolean {
  if (array.length >= LONG && equalsItsElements(array)) return true;
  const keys = Object.keys(array);
  const last = array.length - 1;
  // Indices are listed first, so the last key settles it.
  return keys.length === array.length && (last < 0 || keys[last] === `${last}`);
}

/** True only if that is certain from the first elements alone. */
export function hasMoreElementsThan(array: unknown[], count: number): boolean {
  for (let i = 0; i <= count; i++) if (!(i in array)) return false;
  return true;
}
