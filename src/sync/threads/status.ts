import { framesOf } from '../support/errors/call-site.js';
import type { Kind, Region } from './region.js';
import { thisThread } from './this-thread.js';

/** A thread that holds a lock, permits, tickets or keys of a primitive. */
export type Holder = {
  /**
   * The thread's `threadId` from `node:worker_threads`, where 0 is the main thread. In a browser, the library assigns
   * the number.
   */
  threadId: number;
  /** How many permits, locks, tickets or keys it holds. */
  count: number;
  /**
   * The stack trace of each acquisition that has not been released. It is only there if the primitive has
   * `trace: true`, and only for the thread that called `inspect`.
   */
  acquiredAt?: string[];
};

/** What a wait that failed was waiting for. */
export interface Subject {
  /** Such as `Mutex "totals"`, or '' if there is no name to give. */
  label: string;
  /** Such as `key "ann"`, or ''. */
  part: string;
  holders: Holder[];
  /** Whether no other thread is among the holders. */
  isLocal: boolean;
}

// Not an interface, which a user's declaration file could not name. The same goes for Holder.
// The default may not gain a kind, since a program may switch over all that it has.
/** The fields that {@link inspect} returns for every kind of primitive. */
export type Status<Of extends Kind = Exclude<Kind, 'RateLimit'>> = {
  /** The primitive's class, such as `'Semaphore'`. */
  kind: Of;
  /** The `name` that the primitive was created with, if any. */
  name: string | undefined;
  /** One entry for each thread that holds a lock, permits, tickets or keys of the primitive. */
  holders: Holder[];
  /** How many threads wait for it. A thread counts once, however many of its tasks wait. */
  waitingThreads: number;
};

/** The holders among `held`, with the traces of this thread's acquisitions: all of them, or those of one `key`. */
function holdersOf({ threads, descriptor }: Region, held: Map<number, number>, key?: unknown): Holder[] {
  const holders = Array.from(held, ([id, count]): Holder => {
    const holder = { threadId: threads.threadIdOf(id), count };
    if (!descriptor.trace || id !== threads.id) return holder;
    const traces = [...(thisThread.traces.get(descriptor.id) ?? [])];
    const own = traces.filter((trace) => key === undefined || trace.key === key || Object.is(trace.key, key));
    return { ...holder, acquiredAt: own.map(({ site }) => framesOf(site)) };
  });
  return holders.sort((first, second) => first.threadId - second.threadId);
}

export function statusOf(region: Region): Status<Kind> {
  const { probe, threads, descriptor } = region;
  // First, since it recovers what dead threads held.
  const counts = probe.counts?.();
  const holders = holdersOf(region, probe.held?.() ?? new Map());
  const waiting = new Set(probe.waiting?.().filter((id) => !threads.isDead(id)));
  return { kind: descriptor.kind, name: descriptor.name, holders, waitingThreads: waiting.size, ...counts };
}

/** `held` and `key` narrow it to one key of a map. */
export function subjectOf(region: Region, held = region.probe.held?.() ?? new Map(), key?: unknown): Subject {
  const { kind, name } = region.descriptor;
  return {
    label: name === undefined ? '' : `${kind} "${name}"`,
    part: '',
    holders: holdersOf(region, held, key),
    isLocal: [...held.keys()].every((id) => id === region.threads.id),
  };
}
