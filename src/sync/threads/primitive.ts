import { SHARED } from '../support/arguments/checks.js';
import type { Envelope, Kind, Probe, Region } from './region.js';
import { type Status, statusOf } from './status.js';
import { LAYOUT } from './this-thread.js';
import { traceAcquisitions } from './trace.js';

/** Where a live handle keeps its region. The symbol is the same in every copy of the library with this layout. */
const REGION: unique symbol = /* @__PURE__ */ Symbol.for(`threadgate.region.v${LAYOUT}`);

/** Undefined for anything but a live handle. */
export function regionOf(value: unknown): Region | undefined {
  return (value as { [REGION]?: Region } | null | undefined)?.[REGION];
}

type Format = (value: unknown, options: object) => string;

/** What Node logs for a live handle, instead of its memory and a hint that is meant for its clones. */
function describe(this: object, _depth: number, options: object, format?: Format): string {
  const region = regionOf(this) as Region;
  const { kind, ...rest }: Status<Kind> = statusOf(region);
  const heading = `${kind} <${region.descriptor.id}>`;
  const { holders, waitingThreads, ...others } = rest;
  const isBlank =
    holders.length + waitingThreads === 0 && Object.values(others).every((value) => (value ?? false) === false);
  return isBlank ? heading : `${heading} ${format?.(rest, { ...options, depth: 3 }) ?? JSON.stringify(rest)}`;
}

/** Gives a handle the one property that a structured clone keeps, from which `attach` makes a new handle. */
export function publish(handle: object, region: Region, probe: Probe): void {
  region.probe = probe;
  Object.defineProperty(handle, REGION, { value: region });
  if (region.descriptor.trace) traceAcquisitions(handle, region);
  const { descriptor } = region;
  const kind = `${descriptor.kind} of layout ${LAYOUT}`;
  const { clock } = region.threads;
  (handle as Record<string, Envelope>)[SHARED] = { kind, layout: LAYOUT, buffer: descriptor.buffer, descriptor, clock };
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
