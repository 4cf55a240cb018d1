import { wrongType } from '../../../sync/support/arguments/checks.js';
import { nextTurn } from '../../../sync/support/browser/timers.js';
import { LAYOUT } from '../../../sync/threads/this-thread.js';
import { BUNDLER_RECIPE, JSDOM_RECIPE } from '../recipes.js';
import type { Ending, JobSource, KeepAlive, Launcher } from '../thread-types.js';
import { endOfOtherVersion } from '../versions.js';
import { onLifeEnd } from './deaths.js';
import { type Hello, listenTo } from './greeting.js';

// The browser's side of node/threads.ts, which documents these functions.

export function coreCount(): number {
  return navigator.hardwareConcurrency || 4;
}

export function cpuTime(): undefined {}

export function ownWorkerData(): undefined {}

export function createKeepAlive(): KeepAlive {
  return { hold(): void {} };
}

export function openLine(
  onMessage: (data: unknown) => void,
  onUnreadable: (cause: unknown) => void,
): [MessagePort, MessagePort] {
  const { port1, port2 } = new MessageChannel();
  listenTo(port1, onMessage, onUnreadable);
  return [port1, port2];
}

export const takeWaiting = undefined;

export function launcherOf(source: JobSource): Launcher {
  if (typeof source !== 'function') {
    const recipe = typeof Worker === 'undefined' ? JSDOM_RECIPE : BUNDLER_RECIPE;
    throw wrongType(
      'in a browser, source',
      `a function that returns a Worker whose module calls expose() (${recipe})`,
      source,
    );
  }
  const launch: Launcher['launch'] = (greeting, { ended: onEnd }) => {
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
      if (data.layout !== LAYOUT) return stop(endOfOtherVersion());
      life = data.life;
      if (life !== undefined) onLifeEnd(life, () => onEnd(ending ?? { description: 'was closed' }));
      worker.postMessage(greeting, [greeting.port]);
    });
    // An uncaught error does not end a Web Worker, but its job may now never settle.
    worker.addEventListener('error', (event) => {
      event.preventDefault();
      const message = event.message ?? 'its script could not be loaded';
      stop({ description: `failed: ${message}`, cause: event.error ?? new Error(message), isUncaught: true });
    });
    return { id: 0, terminate: () => stop({ description: 'was terminated' }), print(): void {}, poll(): void {} };
  };
  return { mayMissGreeting: false, startsWhileBlocked: false, launch };
}
