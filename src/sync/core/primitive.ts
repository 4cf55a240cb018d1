import { SHARED } from '../support/checks.js';
import type { Descriptor, Region } from './region.js';

/** What Node logs for a live handle, instead of its memory and a hint that is meant for its clones. */
function describe(this: Record<string, Descriptor>): string {
  const { kind, id } = this[SHARED];
  return `${kind} <${id}>`;
}

/** Gives a handle the one property that a structured clone keeps, from which `attach` makes a new handle. */
export function publish(handle: object, region: Region): void {
  (handle as Record<string, unknown>)[SHARED] = region.descriptor;
  Object.defineProperty(handle, Symbol.for('nodejs.util.inspect.custom'), { value: describe });
}

/**
 * Makes a `Public` for a primitive that exists. The constructor of `Public` would create a new one, so only that of its
 * base class runs.
 */
export function handleOf<Args extends unknown[], Base, Handle extends Base>(
  Public: new (...args: never) => Handle,
  Base: new (...args: Args) => Base,
  ...args: Args
): Handle {
  return Reflect.construct(Base, args, Public) as Handle;
}
