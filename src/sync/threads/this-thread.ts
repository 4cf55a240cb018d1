import { perThread } from '../support/node/per-thread.js';
import { now } from '../support/time/clock.js';
import { type ClockReading, offsetOf } from '../support/time/clock-offset.js';
import { type Identity, NO_KEY, ThreadTable } from './thread-table.js';

/** One acquisition, on a primitive with `trace: true`. */
export interface Trace {
  site: Error;
  /** The key, on a SharedMap. */
  key?: unknown;
}

/** What a thread has once, however many realms it has and however many copies of the library it loads. */
interface ThisThread {
  identity: Identity;
  /** The table of the primitives made here: inherited, else the first one met, else new. */
  home: ThreadTable | undefined;
  /** Every table met, by uid. There is one unless threads loaded the library independently. */
  tables: Map<number, ThreadTable>;
  /** The keys of ended workers that may have had a table of their own, which this thread has yet to meet. */
  departed: number[];
  /** This thread's async waiters, by what they wait for. `wake` has them make their attempts soon. */
  queues: Map<string, { readonly isEmpty: boolean; wake(): void }>;
  /** The loads of a map that this thread runs: see map/own-load.ts. */
  loads: Map<string, object>;
  /** See waiting/chores.ts. */
  chores: Set<() => void>;
  /** What this thread holds of traced primitives, by their ids. */
  traces: Map<string, Set<Trace>>;
  /** Workers whose end this thread will report. */
  watched: WeakSet<object>;
  /** How many of those have yet to end. */
  liveWorkers: number;
  hooksInstalled: boolean;
  /** Whether this worker's process object has emitted 'exit'. */
  isExiting?: boolean;
  /** In a Web Worker: the name of the Web Lock that it holds for life, once it has it. */
  life?: Promise<string | undefined>;
}

/** The version of the object above and of all shared memory. Copies of the library act as one only if it is equal. */
export const LAYOUT = 8;

function find(): ThisThread {
  return perThread<ThisThread>(`threadgate.thread.v${LAYOUT}`, () => ({
    identity: { key: NO_KEY, lineage: [] },
    home: undefined,
    tables: new Map(),
    departed: [],
    queues: new Map(),
    loads: new Map(),
    chores: new Set(),
    traces: new Map(),
    watched: new WeakSet(),
    liveWorkers: 0,
    hooksInstalled: false,
  }));
}

export const thisThread: ThisThread = /* @__PURE__ */ find();

/**
 * 31 bits that tell things apart, never 0. `crypto` takes milliseconds to load. A seed makes Math.random equal on all
 * threads, so the nanoseconds go in too.
 */
export function randomWord(): number {
  return ((Math.random() * 2 ** 32) ^ (now() * 1e6)) & 0x7fff_ffff || 1;
}

/** This thread's view of a table. The `clock` that comes with it the first time sets the time of all its primitives. */
export function tableOf(buffer: SharedArrayBuffer, clock?: ClockReading): ThreadTable {
  const uid = ThreadTable.uidOf(buffer);
  let table = thisThread.tables.get(uid);
  if (table === undefined) {
    table = new ThreadTable(buffer, thisThread.identity, offsetOf(clock));
    thisThread.tables.set(uid, table);
    thisThread.home ??= table;
    for (const key of thisThread.departed) table.markFamilyDead(key);
  }
  return table;
}

export function homeTable(): ThreadTable {
  return thisThread.home ?? tableOf(ThreadTable.allocate(randomWord()));
}
