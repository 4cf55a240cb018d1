import { tableOf, thisThread } from '../../sync/core/this-thread.js';
import { wrongType } from '../../sync/support/checks.js';
import { nextTurn } from '../../sync/support/timers.browser.js';
import { isWelcome, type Welcome } from '../pool/messages.js';
import { onLifeEnd } from './deaths.browser.js';
import { BUNDLER_RECIPE, JSDOM_RECIPE } from './recipes.js';
import type { Ending, JobSource, KeepAlive, Launch } from './thread-types.js';

// The browser's side of threads.node.ts, which documents these functions.

/** A worker's first message. A browser drops what is sent to a module worker before it listens, so the pool waits for it. */
interface Hello {
  threadgate: 'hello';
  life: string | undefined;
}

export function coreCount(): number {
  return navigator.hardwareConcurrency || 4;
}

export function createKeepAlive(): KeepAlive {
  return { hold(): void {} };
}

export function openLine(
  onMessage: (data: unknown) => void,
  onUnreadable: (cause: unknown) => void,
): [MessagePort, MessagePort] {
  const { port1, port2 } = new MessageChannel();
  port1.onmessage = ({ data }) => onMessage(data);
  port1.onmessageerror = () => onUnreadable(undefined);
  return [port1, port2];
}

export function launcherOf(source: JobSource): Launch {
  if (typeof source !== 'function') {
    const recipe = typeof Worker === 'undefined' ? JSDOM_RECIPE : BUNDLER_RECIPE;
    throw wrongType(
      'in a browser, source',
      `a function that returns a Worker whose module calls expose() (${recipe})`,
      source,
    );
  }
  return (welcome, onEnd) => {
    const worker = source() as Worker;
    if (typeof worker?.addEventListener !== 'function') throw wrongType('what source returns', 'a Worker', worker);
    let ending: Ending | undefined;
    let life: string | undefined;
    const stop = (reason: Ending): void => {
      if (ending !== undefined) return;
      ending = reason;
      worker.terminate();
      if (life === undefined) nextTurn(() => onEnd(reason));
    };
    worker.addEventListener('message', ({ data }: MessageEvent<Hello | null>) => {
      if (data?.threadgate !== 'hello' || ending !== undefined) return;
      life = data.life;
      if (life !== undefined) onLifeEnd(life, () => onEnd(ending ?? { description: 'was closed' }));
      worker.postMessage(welcome, [welcome.port]);
    });
    // An uncaught error does not end a Web Worker, but its job may now never settle.
    worker.addEventListener('error', (event) => {
      event.preventDefault();
      const message = event.message ?? 'its script could not be loaded';
      stop({ description: `failed: ${message}`, cause: event.error ?? new Error(message) });
    });
    return () => stop({ description: 'was terminated' });
  };
}

export function awaitWelcome(): Promise<Welcome> {
  if (typeof document !== 'undefined')
    throw new TypeError('expose() must be called on a worker that a Pool or spawn started');
  // As on Node, where a rejection that nobody handles ends the worker.
  addEventListener('unhandledrejection', (event) => {
    if (!event.defaultPrevented) reportError(event.reason);
  });
  return new Promise((resolve) => {
    addEventListener('message', function listen({ data }: MessageEvent): void {
      if (!isWelcome(data)) return;
      removeEventListener('message', listen);
      // Joining now tells the pool's thread of us before any job can take a lock.
      tableOf(data.table).me();
      resolve(data);
    });
    void Promise.resolve(thisThread.life).then((life) => postMessage({ threadgate: 'hello', life } satisfies Hello));
  });
}

export function flushOutput(): boolean {
  return false;
}
