import { Barrier } from './barrier.js';
import { Channel } from './channel.js';
import { Condvar } from './condvar.js';
import { type Descriptor, Region } from './core/region.js';
import { LAYOUT } from './core/this-thread.js';
import { EncodedState } from './data/encoded.js';
import { InPlaceState } from './data/in-place.js';
import type { Layout } from './data/state.js';
import { StatefulRegion } from './data/stateful-region.js';
import { Mutex } from './mutex.js';
import { Once } from './once.js';
import { RwLock } from './rw-lock.js';
import { Semaphore } from './semaphore.js';
import { isDetached, isPlainObject, SHARED } from './support/checks.js';
import { isMap, isSet, isSharedBuffer } from './support/realms.js';
import { WaitGroup } from './wait-group.js';
import { Watch } from './watch.js';

function withState(descriptor: Descriptor): never {
  const layout = descriptor.settings as Layout;
  const state =
    'shape' in layout ? new InPlaceState(layout.shape, layout.byteLength) : new EncodedState(layout.maxBytes);
  return new StatefulRegion(descriptor as Descriptor<Layout>, state) as never;
}

function revive(descriptor: Descriptor): object {
  if (!isSharedBuffer(descriptor?.buffer)) {
    throw new TypeError(
      `attach() got a ${descriptor?.kind ?? 'primitive'} whose memory is not shared: ` +
        'a primitive travels by postMessage or workerData, and not as JSON or to another process',
    );
  }
  const { kind } = descriptor;
  if (descriptor.layout !== LAYOUT) {
    throw new TypeError(`attach() got a ${kind} from another version of threadgate: load the same one on every thread`);
  }
  if (kind === 'Mutex' || kind === 'RwLock' || kind === 'Watch') {
    return new { Mutex, RwLock, Watch }[kind](withState(descriptor));
  }
  const Class = { Barrier, Channel, Condvar, Once, Semaphore, WaitGroup }[kind];
  if (Class === undefined)
    throw new TypeError(`attach() got a ${kind}, which this version of threadgate does not have`);
  return new (Class as new (region: Region) => object)(new Region(descriptor));
}

/**
 * Brings to life the primitives in a value that came through `workerData` or `postMessage`, at any depth of plain
 * objects, arrays, Maps and Sets. Containers are updated in place. Anything else, live primitives too, stays as it is.
 *
 * ```ts
 * const { slots } = attach<{ slots: Semaphore }>(workerData);
 * ```
 */
export function attach<T>(received: T): T;
export function attach<T>(received: unknown): T;
export function attach(received: unknown): unknown {
  const seen = new Map<object, object>();
  // A list instead of recursion, so that depth has no limit.
  const containers: object[] = [];
  const visit = (value: unknown): unknown => {
    if (typeof value !== 'object' || value === null) return value;
    let live = seen.get(value);
    if (live === undefined) {
      live = isDetached(value) ? revive((value as Record<string, Descriptor>)[SHARED]) : value;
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
