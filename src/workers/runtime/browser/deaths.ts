import { wrongType } from '../../../sync/support/arguments/checks.js';
import { LAYOUT, thisThread } from '../../../sync/threads/this-thread.js';
import type { WorkerLike } from '../thread-types.js';

// A browser's terminate() returns up to two seconds before the worker stops, and there is no exit event. So each worker
// holds a Web Lock for life, and tells the other threads which id goes with it. Whoever gets that lock marks the id dead.

/** "Thread `id` of table `uid` lives as long as the Web Lock `life` is held." */
interface Notice {
  life: string;
  uid: number;
  id: number;
  /** The worker has seen its lock granted. Until then, a free lock may only mean that it was never taken. */
  isGranted: boolean;
}

/** The callbacks waiting for each worker's lock. */
const mourners: Map<string, (() => void)[]> = /* @__PURE__ */ new Map();

function hasLocks(): boolean {
  return typeof navigator === 'object' && navigator.locks !== undefined;
}

/**
 * Chromium releases a worker's locks only after its script has stopped. Firefox does so when it asks the script to stop,
 * and one inside a synchronous call runs on for a moment: see test/runtimes/web-lock-proof.js. Safari is unchecked.
 */
function releaseProvesDeath(): boolean {
  return /Chrom(e|ium)\//.test(navigator.userAgent);
}

/** Calls `callback` once the lock `life`, which its worker is known to have held, is free. Those that mark it dead go `first`. */
export function onLifeEnd(life: string, callback: () => void, first = false): void {
  let callbacks = mourners.get(life);
  if (callbacks === undefined) {
    const list: (() => void)[] = [];
    callbacks = list;
    mourners.set(life, list);
    void navigator.locks.request(life, { mode: 'shared' }, () => {
      mourners.delete(life);
      for (const each of list) each();
    });
  }
  if (first) callbacks.unshift(callback);
  else callbacks.push(callback);
}

async function follow({ life, uid, id, isGranted }: Notice): Promise<void> {
  // A page hears of every worker, since it may meet a worker's table later. A worker minds only its own tables.
  if (typeof document === 'undefined' && !thisThread.tables.has(uid)) return;
  if (!isGranted && !(await navigator.locks.query()).held?.some(({ name }) => name === life)) return;
  onLifeEnd(life, () => thisThread.tables.get(uid)?.markDead(id), true);
}

/** In a browser, workers report themselves, so this only checks its argument. */
export function watchWorker(worker: WorkerLike): void {
  if (typeof worker?.terminate !== 'function') throw wrongType('worker', 'a Worker', worker);
}

export function installHooks(): void {
  if (thisThread.hooksInstalled || typeof SharedArrayBuffer === 'undefined' || !hasLocks()) return;
  thisThread.hooksInstalled = true;

  const notices = releaseProvesDeath() ? new BroadcastChannel(`threadgate.lives.v${LAYOUT}`) : undefined;
  if (notices !== undefined) notices.onmessage = ({ data }: MessageEvent<Notice>) => void follow(data).catch(() => {});
  if (typeof document !== 'undefined') return;

  const life = `threadgate:${crypto.randomUUID()}`;
  let isGranted = false;
  const announce = ({ uid }: { uid: number }, id: number): void => notices?.postMessage({ life, uid, id, isGranted });
  thisThread.identity.onJoin = announce;
  thisThread.life = new Promise((resolve) => {
    const hold = (): Promise<never> => {
      isGranted = true;
      for (const table of thisThread.tables.values()) if (table.id !== 0) announce(table, table.id);
      resolve(life);
      return new Promise(() => {});
    };
    // A page that may not use storage gets no locks, and so no recovery.
    navigator.locks.request(life, hold).catch(() => resolve(undefined));
  });
}
