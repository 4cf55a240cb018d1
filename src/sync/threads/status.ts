import { framesOf } from '../support/errors/call-site.js';
import type { Kind, Region } from './region.js';
import { thisThread } from './this-thread.js';

/** A thread that holds some of a primitive. */
export type Holder = {
  /** The `threadId` of `node:worker_threads`. A browser has none, so there it is a number that the library assigns. */
  threadId: number;
  /** How many permits, locks, tickets or keys it holds. */
  count: number;
  /** With `trace: true`, for the asking thread only: the stack of each acquisition that it has not released. */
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
/** What {@link inspect} tells of every primitive. */
export type Status<Of extends Kind = Exclude<Kind, 'RateLimit'>> = {
  kind: Of;
  name: string | undefined;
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
