// The browser's side of node/greeting.ts, which documents these functions.
import { LAYOUT, tableOf, thisThread } from '../../../sync/threads/this-thread.js';
import type { Greeting } from '../thread-types.js';
import { isGreeting } from '../versions.js';

/** A worker's first message. A browser drops what is sent to a module worker before it listens, so the host waits for it. */
export interface Hello {
  threadgate: 'hello';
  layout: number;
  life: string | undefined;
}

export function awaitGreeting<T>(_mayHaveMissed: boolean, accept: (greeting: Greeting) => T | undefined): Promise<T> {
  if (typeof document !== 'undefined')
    throw new TypeError('expose() must be called on a worker that a Pool or spawn started');
  // As on Node, where a rejection that nobody handles ends the worker.
  addEventListener('unhandledrejection', (event) => {
    if (!event.defaultPrevented) reportError(event.reason);
  });
  return new Promise((resolve) => {
    addEventListener('message', function listen({ data }: MessageEvent<unknown>): void {
      if (!isGreeting(data)) return;
      removeEventListener('message', listen);
      // Joining now tells the host of us before any job can take a lock.
      tableOf(data.table, data.tableClock).me();
      resolve(accept(data) as T);
    });
    void Promise.resolve(thisThread.life).then((life) =>
      postMessage({ threadgate: 'hello', layout: LAYOUT, life } satisfies Hello),
    );
  });
}

export function listenTo(
  port: MessagePort,
  onMessage: (data: unknown) => void,
  onUnreadable: (cause: unknown) => void,
): void {
  port.onmessage = ({ data }) => onMessage(data);
  port.onmessageerror = () => onUnreadable(undefined);
}

export function endWith(error: unknown): void {
  reportError(error);
}
