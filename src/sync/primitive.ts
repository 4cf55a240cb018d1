import { SHARED } from './checks.js';
import type { Region } from './core/region.js';

/** Gives a handle the one property that a structured clone keeps, from which `attach` makes a new handle. */
export function publish(handle: object, region: Region): void {
  (handle as Record<string, unknown>)[SHARED] = region.descriptor;
}
