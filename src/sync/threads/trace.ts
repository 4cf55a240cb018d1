// What `trace: true` does. It wraps the methods of one handle and of what they return, so that the classes themselves,
// and with them every handle without it, have no step to take for it.
import { callSite } from '../support/errors/call-site.js';
import type { Region } from './region.js';
import { type Trace, thisThread } from './this-thread.js';

type Method = (...args: unknown[]) => unknown;

/** The methods that give a guard, a permit or a ticket. */
const TAKING =
  'lock lockSync tryLock read readSync tryRead write writeSync tryWrite acquire acquireSync tryAcquire enter';
/** The methods that call one of those for the user. */
const RUNNING = 'withLock withLockSync withRead withReadSync withWrite withWriteSync withPermit withPermitSync';
const LETTING_GO = ['unlock', 'release', 'forget', 'downgrade'];

function wrap(target: object, name: PropertyKey, wrapper: (original: Method) => Method): void {
  const original: unknown = Reflect.get(target, name);
  if (typeof original !== 'function') return;
  Object.defineProperty(target, name, { value: wrapper(original.bind(target)), writable: true, configurable: true });
}

/** Notes that this thread holds something of the primitive. Returns the function that forgets it. */
export function noteTrace({ descriptor: { id } }: Region, trace: Trace): () => void {
  const { traces } = thisThread;
  const own = traces.get(id) ?? new Set();
  traces.set(id, own.add(trace));
  return () => {
    if (own.delete(trace) && own.size === 0) traces.delete(id);
  };
}

function follow<Held>(region: Region, held: Held, site: Error, key: unknown): Held {
  if (typeof held !== 'object' || held === null) return held;
  let forget = noteTrace(region, { site, key });
  for (const name of [...LETTING_GO, Symbol.dispose]) {
    wrap(held, name, (letGo) => () => {
      forget();
      // A downgrade returns a new guard.
      return follow(region, letGo(), site, key);
    });
  }
  // A Condvar's wait has given the lock up, and has it again.
  wrap(held, 'resume', (resume) => (suspension) => {
    const outcome = resume(suspension);
    forget = noteTrace(region, { site, key });
    return outcome;
  });
  return held;
}

export function traceAcquisitions(handle: object, region: Region): void {
  /** The site of a `with…` form that is about to take. */
  let outerSite: Error | undefined;
  for (const name of RUNNING.split(' ')) {
    wrap(
      handle,
      name,
      (run) =>
        function running(...args) {
          outerSite = callSite(running);
          try {
            return run(...args);
          } finally {
            outerSite = undefined;
          }
        },
    );
  }
  for (const name of TAKING.split(' ')) {
    wrap(
      handle,
      name,
      (take) =>
        function taking(...args) {
          const site = outerSite ?? callSite(taking);
          outerSite = undefined;
          const key = region.descriptor.kind === 'SharedMap' ? args[0] : undefined;
          const taken = take(...args);
          if (!(taken instanceof Promise)) return follow(region, taken, site, key);
          return taken.then((held) => follow(region, held, site, key));
        },
    );
  }
}
