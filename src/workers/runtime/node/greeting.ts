// A worker's side of the start that node/threads.ts makes.

import { threads } from '../../../sync/support/node/builtins.js';
import { nextTurn } from '../../../sync/support/node/timers.js';
import { LAYOUT } from '../../../sync/threads/this-thread.js';
import type { Greeting } from '../thread-types.js';
import { isGreeting } from '../versions.js';
import { enterPhase, LOADED, LOADING, thisStart } from './start-record.js';

/** Where the thread `threadId` asks for another greeting. A message to its `Worker` would reach the user's listeners. */
export function openRequests(threadId: number): threads.BroadcastChannel | undefined {
  return threads.BroadcastChannel && new threads.BroadcastChannel(`threadgate.greeting.${threadId}`);
}

/**
 * Resolves to what `accept` makes of the first greeting that it takes. `mayHaveMissed` says that user code has run on
 * this thread, whose listener may have taken the greeting. `hasJob` tells the pools on this thread whether a job is
 * running.
 */
export function awaitGreeting<T>(
  mayHaveMissed: boolean,
  accept: (greeting: Greeting) => T | undefined,
  hasJob: () => boolean,
): Promise<T> {
  const port = threads.parentPort;
  if (port === null) throw new TypeError('expose() must be called on a worker that a Pool or spawn started');
  let isGreeted = false;
  let requests: threads.BroadcastChannel | undefined;
  const ask = (): void => {
    if (isGreeted) return;
    requests = openRequests(threads.threadId);
    requests?.postMessage(LAYOUT);
  };
  // Two turns, since the first may end before waiting messages are delivered.
  if (mayHaveMissed) nextTurn(() => nextTurn(ask));
  return new Promise((resolve) => {
    port.on('message', function listen(message: unknown): void {
      const accepted = isGreeting(message) ? accept(message) : undefined;
      if (accepted === undefined) return;
      isGreeted = true;
      thisStart.hasJob = hasJob;
      enterPhase(mayHaveMissed ? LOADED : LOADING);
      requests?.close();
      port.off('message', listen);
      resolve(accepted);
    });
  });
}

/** Hears what the host sends through the greeting's port, which keeps this thread alive. */
export function listenTo(
  port: MessagePort,
  onMessage: (data: unknown) => void,
  onUnreadable: (cause: unknown) => void,
): void {
  // With `onmessage`, Node from 22 would load all of `fetch` to make the event.
  (port as unknown as threads.MessagePort).on('message', onMessage).on('messageerror', onUnreadable);
}

/** Ends this worker, whatever handlers it has for uncaught errors. */
export function endWith(error: unknown): void {
  process.removeAllListeners('uncaughtException');
  nextTurn(() => {
    throw error;
  });
}
