import type { Descriptor, Region } from './core/region.js';
import { SHARED } from './support/checks.js';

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
