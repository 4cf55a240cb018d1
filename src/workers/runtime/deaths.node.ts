import { subscribe } from 'node:diagnostics_channel';
import process from 'node:process';
import { getEnvironmentData, isMainThread, setEnvironmentData, threadId, type Worker } from 'node:worker_threads';
import { homeTable, tableOf, thisThread } from '../../sync/core/this-thread.js';
import { wrongType } from '../../sync/support/checks.js';
import type { WorkerLike } from './thread-types.js';

/** What every Worker inherits, also through threads that never load the library. */
interface Inheritance {
  table: SharedArrayBuffer;
  lineage: number[];
}

const INHERITANCE = 'threadgate.inheritance.v1';

/** Calls `action` when `emitter` emits 'exit'. Unlike a listener, this has a fixed place and cannot be removed. */
function onExit(emitter: NodeJS.EventEmitter, when: 'first' | 'last', action: () => void): void {
  const emit = emitter.emit;
  const value = function (this: unknown, ...args: Parameters<typeof emit>): boolean {
    if (args[0] !== 'exit') return emit.apply(this, args);
    if (when === 'first') action();
    try {
      return emit.apply(this, args);
    } finally {
      if (when === 'last') action();
    }
  };
  Object.defineProperty(emitter, 'emit', { value, writable: true, configurable: true });
}

/**
 * On Node and Bun, a worker's 'exit' comes after its thread, and every thread under it, has stopped. On Deno a
 * terminated worker runs on after it, so there only a worker's own report counts.
 */
function watch(worker: Worker, spawn: number | undefined): void {
  if (thisThread.watched.has(worker)) return;
  thisThread.watched.add(worker);
  if ('deno' in process.versions) return;
  const key = worker.threadId + 1;
  // First, so that the user's own 'exit' listeners find everything recovered.
  onExit(worker, 'first', () => {
    for (const table of thisThread.tables.values()) table.buryFamily(key, spawn);
    // We did not see it start, so it may have inherited nothing and made a table that we have yet to meet.
    if (spawn === undefined) thisThread.departed.push(key);
  });
}

/**
 * Recovers what `worker` holds when it dies. On Node, only a worker started before this thread loaded the library
 * needs the call; for any other it does nothing.
 */
export function watchWorker(worker: WorkerLike): void {
  const own = worker as Worker;
  if (typeof own?.emit !== 'function' || typeof own.threadId !== 'number')
    throw wrongType('worker', 'a Worker', worker);
  if (own.threadId < 0 && !thisThread.watched.has(own)) {
    throw new RangeError('worker has already exited, so it can no longer be identified: watch it while it runs');
  }
  watch(own, undefined);
}

/** Joins the family of threads that this one was started in, and watches the workers that it starts. */
export function installHooks(): void {
  if (thisThread.hooksInstalled || typeof SharedArrayBuffer === 'undefined') return;
  thisThread.hooksInstalled = true;

  const inherited = getEnvironmentData(INHERITANCE) as Inheritance | undefined;
  const { identity } = thisThread;
  identity.key = threadId + 1;
  identity.lineage = inherited?.lineage ?? [];
  const table = (inherited === undefined ? homeTable() : tableOf(inherited.table)).buffer;

  let spawn = 0;
  const bequeath = (): void => {
    spawn = (spawn + 1) | 0;
    setEnvironmentData(INHERITANCE, { table, lineage: [...identity.lineage, identity.key, spawn] });
  };
  bequeath();
  // Published at the end of the Worker constructor, so that this worker, and no other, has inherited `spawn`.
  subscribe('worker_threads', (message) => {
    watch((message as { worker: Worker }).worker, spawn);
    bequeath();
  });
  // For a worker that was started in this very tick, and for runtimes without that channel.
  process.on('worker', (worker) => watch(worker, undefined));

  if (!isMainThread) reportOwnEnd();
}

/** How many rounds of microtasks the 'exit' listeners of a worker that ran out of work get to finish with their locks. */
const LAST_MICROTASKS = 1000;

/** A worker that reports its own end needs no help from a parent that may be blocked. */
function reportOwnEnd(): void {
  const internals = process as { _exiting?: boolean; reallyExit?: (code: number) => never };
  const retire = (): void => {
    for (const table of thisThread.tables.values()) table.retire();
  };
  const retireAfter = (rounds: number): void => (rounds > 0 ? queueMicrotask(() => retireAfter(rounds - 1)) : retire());

  // If a listener finds more work and the worker then dies another way, its parent makes the report.
  let isOutOfWork = false;
  process.on('beforeExit', () => {
    isOutOfWork = true;
  });

  // Last, since listeners may still use locks.
  onExit(process, 'last', () => {
    // Somebody's own process.emit('exit') ends nothing.
    if (internals._exiting === false) return;
    // Only on this way out does Node run the microtasks that listeners queue, such as the body of a withLock().
    retireAfter(isOutOfWork ? LAST_MICROTASKS : 0);
    // After an uncaught error Node goes on to call process.exit(). If the error came from a queueMicrotask callback,
    // V8 swallows that termination and runs the remaining microtasks, whose locks we have just given away. The bare
    // native call only requests the termination, which then strikes at the first of those microtasks.
    if (internals.reallyExit !== undefined) {
      process.exit = internals.reallyExit.bind(process, Number(process.exitCode ?? 0));
    }
  });
}
