import { subscribe } from 'node:diagnostics_channel';
import type { Worker } from 'node:worker_threads';
import { wrongType } from '../../../sync/support/arguments/checks.js';
import { onStart, process, threads } from '../../../sync/support/node/builtins.js';
import type { ClockReading } from '../../../sync/support/time/clock-offset.js';
import { homeTable, LAYOUT, tableOf, thisThread } from '../../../sync/threads/this-thread.js';
import type { WorkerLike } from '../thread-types.js';
import { openTasks } from './linux-tasks.js';
import { reportOwnEnd } from './own-end.js';

/** What every Worker inherits, also through threads that never load the library. */
interface Inheritance {
  table: SharedArrayBuffer;
  clock: ClockReading | undefined;
  lineage: number[];
}

/** Has `before` called ahead of a method of `worker`. Unlike a listener, this has a fixed place and cannot be removed. */
function precede(worker: Worker, name: 'emit' | 'terminate', before: (argument: unknown) => void): void {
  const method = worker[name] as (...args: unknown[]) => unknown;
  const value = function (this: unknown, ...args: unknown[]): unknown {
    before(args[0]);
    return method.apply(this, args);
  };
  Object.defineProperty(worker, name, { value, writable: true, configurable: true });
}

/** Marks `worker` dead ahead of the user's own 'exit' listeners, so that those find everything recovered. */
function watch(worker: Worker, spawn: number | undefined): void {
  if (thisThread.watched.has(worker)) return;
  thisThread.watched.add(worker);
  const key = worker.threadId + 1;

  if ('deno' in process.versions) {
    // On Deno a terminated worker runs on after its 'exit', and so may the workers of any that has ended.
    let wasTerminated = false;
    precede(worker, 'terminate', () => {
      wasTerminated = true;
    });
    precede(worker, 'emit', (event) => {
      if (event === 'exit' && !wasTerminated) for (const table of thisThread.tables.values()) table.markAloneDead(key);
    });
    return;
  }

  thisThread.liveWorkers++;
  // On Node and Bun, 'exit' comes after the thread, and every thread under it, has stopped.
  precede(worker, 'emit', (event) => {
    // An event that somebody emits by hand finds the worker with its id.
    if (event !== 'exit' || worker.threadId >= 0) return;
    thisThread.liveWorkers--;
    for (const table of thisThread.tables.values()) table.markFamilyDead(key, spawn);
    // We did not see it start, so it may have inherited nothing and made a table that we have yet to meet.
    if (spawn === undefined) thisThread.departed.push(key);
  });
}

/**
 * Recovers what `worker` holds as soon as it exits. Only a worker started before this thread loaded the library needs
 * the call, and on Linux not even that one. For any other it does nothing.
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
function install(): void {
  if (typeof SharedArrayBuffer === 'undefined') return;
  const { getEnvironmentData, isMainThread, setEnvironmentData, threadId } = threads;
  const { identity, tables } = thisThread;
  // On every load, since an earlier one may have had a test's mock for a file system.
  if (!identity.tasks?.own) identity.tasks = openTasks() ?? identity.tasks;
  if (thisThread.hooksInstalled) return;
  thisThread.hooksInstalled = true;

  const name = `threadgate.inheritance.v${LAYOUT}`;
  const inherited = getEnvironmentData(name) as Inheritance | undefined;
  identity.key = threadId + 1;
  identity.lineage = inherited?.lineage ?? [];
  identity.isImmortal = isMainThread;
  const { buffer: table, clock } = inherited === undefined ? homeTable() : tableOf(inherited.table, inherited.clock);

  let spawn = 0;
  const bequeath = (): void => {
    spawn = (spawn + 1) | 0;
    setEnvironmentData(name, { table, clock, lineage: [...identity.lineage, identity.key, spawn] });
  };
  bequeath();
  // Published at the end of the Worker constructor, so that this worker, and no other, has inherited `spawn`.
  subscribe('worker_threads', (message) => {
    watch((message as { worker: Worker }).worker, spawn);
    bequeath();
  });
  // For a worker that was started in this very tick, and for runtimes without that channel.
  process.on('worker', (worker) => watch(worker, undefined));

  if (isMainThread) return;
  process.on('exit', () => {
    thisThread.isExiting = true;
    for (const each of tables.values()) each.announceLeaving();
  });
  if (identity.tasks?.own) return;
  // Only for want of proof, since native work that Node does not list can outlast the report.
  reportOwnEnd(() => {
    // This thread's workers stop after it, and may be working on what it has locked.
    if (thisThread.liveWorkers === 0) for (const each of tables.values()) each.retire();
  });
}

export function installHooks(): void {
  onStart(install);
}
