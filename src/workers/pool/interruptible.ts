import { offAbort, onAbort } from '../../sync/support/abort.js';

export type Source<T> = Iterable<T> | AsyncIterable<T>;

/**
 * Makes a wait for an async source's next item fail when one of `signals` aborts, and closes that source. A `map` or
 * `stream` with no job under way would otherwise hear of nothing until the source spoke.
 */
export function interruptible<T>(source: Source<T>, signals: () => AbortSignal[]): Source<T> {
  const iterate = (source as Partial<AsyncIterable<T>> | null | undefined)?.[Symbol.asyncIterator];
  if (typeof iterate !== 'function') return source;
  return { [Symbol.asyncIterator]: () => follow(iterate.call(source), signals()) };
}

function follow<T>(iterator: AsyncIterator<T>, signals: AbortSignal[]): AsyncIterator<T> {
  let fail: (reason: unknown) => void;
  const aborted = (): AbortSignal | undefined => signals.find((signal) => signal.aborted);
  const stopListening = (): void => {
    for (const signal of signals) offAbort(signal, interrupt);
  };
  const close = async (): Promise<IteratorResult<T>> => {
    stopListening();
    await iterator.return?.();
    return { done: true, value: undefined };
  };
  const interrupt = (): void => {
    fail(aborted()?.reason);
    // An async generator queues `return` behind the pending `next`, so nobody can wait for this.
    close().catch(() => {});
  };
  // It listens only while it waits, so that a stream which is dropped half way leaves nothing on a signal.
  const pull = async (): Promise<IteratorResult<T>> => {
    for (const signal of signals) onAbort(signal, interrupt);
    try {
      return await iterator.next();
    } finally {
      stopListening();
    }
  };
  const next = (): Promise<IteratorResult<T>> =>
    new Promise((resolve, reject) => {
      fail = reject;
      if (aborted() === undefined) pull().then(resolve, reject);
      else interrupt();
    });
  return { next, return: close };
}
