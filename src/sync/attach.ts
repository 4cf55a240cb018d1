import { openBarrier } from './counting/barrier.js';
import { openOnce } from './counting/once.js';
import { openRateLimit } from './counting/rate-limit.js';
import { openSemaphore } from './counting/semaphore.js';
import { openWaitGroup } from './counting/wait-group.js';
import { openCondvar } from './locks/condvar.js';
import { openMutex } from './locks/mutex.js';
import { openRwLock } from './locks/rw-lock.js';
import { openSharedMap } from './map/shared-map.js';
import { openChannel } from './messages/channel.js';
import { openWatch } from './messages/watch.js';
import { EncodedState } from './state/encoded.js';
import { InPlaceState } from './state/in-place.js';
import type { Layout, State } from './state/state.js';
import { isDetached, isPlainObject, SHARED } from './support/arguments/checks.js';
import { isMap, isSet, isSharedBuffer } from './support/arguments/realms.js';
import { type Envelope, type Kind, Region } from './threads/region.js';
import { LAYOUT } from './threads/this-thread.js';

function stateOf(region: Region): State<unknown> {
  const layout = region.descriptor.settings as Layout;
  return 'shape' in layout
    ? new InPlaceState(layout.shape, layout.byteLength)
    : new EncodedState(layout.maxBytes, layout.keepBuffers);
}

const OPENERS: Record<Kind, (region: Region) => object> = {
  Barrier: openBarrier,
  Channel: openChannel,
  Condvar: openCondvar,
  Mutex: (region) => openMutex(region, stateOf(region)),
  Once: openOnce,
  RateLimit: openRateLimit,
  RwLock: (region) => openRwLock(region, stateOf(region)),
  Semaphore: openSemaphore,
  SharedMap: openSharedMap,
  WaitGroup: openWaitGroup,
  Watch: (region) => openWatch(region, stateOf(region)),
};

function revive(envelope: Envelope): object {
  if (!isSharedBuffer(envelope?.buffer)) {
    throw new TypeError(
      `attach() got a ${envelope?.descriptor?.kind ?? envelope?.kind ?? 'primitive'} whose memory is not shared: ` +
        'a primitive travels by postMessage or workerData, and not as JSON or to another process',
    );
  }
  if (envelope.layout !== LAYOUT) {
    throw new TypeError(
      `attach() got a ${envelope.kind} from another version of threadgate: load the same one on every thread`,
    );
  }
  const { descriptor } = envelope;
  const { kind } = descriptor;
  if (!Object.hasOwn(OPENERS, kind)) {
    throw new TypeError(`attach() got a ${kind}, which this version of threadgate does not have`);
  }
  return OPENERS[kind](new Region(descriptor, envelope.clock));
}

/**
 * Makes the primitives in a value from another thread usable, and returns the value. Call it on `workerData`, or on a
 * message from `postMessage`. A `Pool` does this for you for the arguments and results of jobs.
 *
 * ```ts
 * const { slots } = attach<{ slots: Semaphore }>(workerData);
 * ```
 *
 * It searches plain objects, arrays, Maps and Sets at any depth, and updates them in place. Everything else stays as it
 * is. Throws a `TypeError` for a primitive that was sent as JSON, or that comes from an incompatible version of
 * threadgate.
 */
export function attach<T>(received: T): T;
/**
 * Makes the primitives in a value from another thread usable, and returns the value. Call it on `workerData`, or on a
 * message from `postMessage`. A `Pool` does this for you for the arguments and results of jobs.
 *
 * ```ts
 * const { slots } = attach<{ slots: Semaphore }>(workerData);
 * ```
 *
 * It searches plain objects, arrays, Maps and Sets at any depth, and updates them in place. Everything else stays as it
 * is. Throws a `TypeError` for a primitive that was sent as JSON, or that comes from an incompatible version of
 * threadgate.
 */
export function attach<T>(received: unknown): T;
export function attach(received: unknown): unknown {
  const seen = new Map<object, object>();
  // A list instead of recursion, so that depth has no limit.
  const containers: object[] = [];
  const visit = (value: unknown): unknown => {
    if (typeof value !== 'object' || value === null) return value;
    let live = seen.get(value);
    if (live === undefined) {
      live = isDetached(value) ? revive((value as Record<string, Envelope>)[SHARED]) : value;
      seen.set(value, live);
      if (live === value) containers.push(value);
    }
    return live;
  };

  const result = visit(received);
  for (const container of containers) {
    if (isMap(container) || isSet(container)) {
      attachEntries(container, visit);
    } else if (Array.isArray(container) || isPlainObject(container)) {
      const fields = container as Record<string, unknown>;
      for (const key of Object.keys(fields)) {
        const value = fields[key];
        const live = visit(value);
        if (!Object.is(live, value)) fields[key] = live;
      }
    }
  }
  return result;
}

function attachEntries(container: Map<unknown, unknown> | Set<unknown>, visit: (value: unknown) => unknown): void {
  const entries = [...container.entries()];
  const live = entries.map(([key, value]) => [visit(key), visit(value)]);
  if (live.every((entry, at) => Object.is(entry[0], entries[at][0]) && Object.is(entry[1], entries[at][1]))) return;
  // A key cannot be replaced where it stands, so refill to keep the order.
  container.clear();
  for (const [key, value] of live) {
    if (isMap(container)) container.set(key, value);
    else container.add(key);
  }
}
