import type { LocalQueue } from './local-queue.js';
import { type Identity, NO_KEY, ThreadTable } from './thread-table.js';

/** What a thread has once, however many copies of the library it loads. */
interface ThisThread {
  identity: Identity;
  /** The table of the primitives made here: inherited, else the first one met, else new. */
  home: ThreadTable | undefined;
  /** Every table met, by uid. There is one unless threads loaded the library independently. */
  tables: Map<number, ThreadTable>;
  /** The keys of ended workers that may have had a table of their own, which this thread has yet to meet. */
  departed: number[];
  /** This thread's async waiters, by parking spot. */
  queues: Map<string, LocalQueue>;
  /** Workers whose end this thread will report. */
  watched: WeakSet<object>;
  hooksInstalled: boolean;
  /** In a Web Worker: the name of the Web Lock that it holds for life, once it has it. */
  life?: Promise<string | undefined>;
}

function find(): ThisThread {
  // The version stands for the layout of this object and of all shared memory.
  const key = Symbol.for('threadgate.thread.v1');
  const scope = globalThis as { [key]?: ThisThread };
  scope[key] ??= {
    identity: { key: NO_KEY, lineage: [] },
    home: undefined,
    tables: new Map(),
    departed: [],
    queues: new Map(),
    watched: new WeakSet(),
    hooksInstalled: false,
  };
  return scope[key];
}

export const thisThread: ThisThread = /* @__PURE__ */ find();

/** 31 random bits, never 0. Not from Math.random, which a seed makes equal on all threads. */
export function randomWord(): number {
  return crypto.getRandomValues(new Uint32Array(1))[0] >>> 1 || 1;
}

export function tableOf(buffer: SharedArrayBuffer): ThreadTable {
  const uid = ThreadTable.uidOf(buffer);
  let table = thisThread.tables.get(uid);
  if (table === undefined) {
    table = new ThreadTable(buffer, thisThread.identity);
    thisThread.tables.set(uid, table);
    thisThread.home ??= table;
    for (const key of thisThread.departed) table.buryFamily(key);
  }
  return table;
}

export function homeTable(): ThreadTable {
  return thisThread.home ?? tableOf(ThreadTable.allocate(randomWord()));
}
