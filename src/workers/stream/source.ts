import { wrongType } from '../../sync/support/arguments/checks.js';

/** The items for a `map` or `stream`: any iterable or async iterable, such as an array, a generator or a `Channel`. */
export type Source<T> = Iterable<T> | AsyncIterable<T>;

/** A source that is being read. */
export interface Reader<T> {
  readonly isAsync: boolean;
  next(): IteratorResult<T> | Promise<IteratorResult<T>>;
  /** Closes the source, as leaving a `for await` would. `isWaiting` says that a `next` is pending. */
  close(isWaiting: boolean): unknown;
}

interface NodeStream {
  destroy(): void;
  pipe(): void;
  /** Only on a server's request. */
  method?: string | null;
  socket?: unknown;
}

function isNodeStream(source: object): source is NodeStream {
  const { destroy, pipe } = source as Partial<NodeStream>;
  return typeof destroy === 'function' && typeof pipe === 'function';
}

function destroy(stream: NodeStream): void {
  // As Node's own iterator does, so that the server can still send its response.
  if (typeof stream.method === 'string' && 'httpVersion' in stream) stream.socket = null;
  stream.destroy();
}

function readWebStream<T>(stream: ReadableStream<T>): Reader<T> {
  const reader = stream.getReader();
  return {
    isAsync: true,
    async next() {
      let step: ReadableStreamReadResult<T> | undefined;
      try {
        step = await reader.read();
        return step as IteratorResult<T>;
      } finally {
        if (step?.done !== false) reader.releaseLock();
      }
    },
    close() {
      const cancelling = reader.cancel();
      reader.releaseLock();
      return cancelling;
    },
  };
}

/**
 * The iterators of Node's streams and of web streams queue `return` behind a pending `next`, which a quiet source never
 * settles. So those are closed by their own means.
 */
export function read<T>(source: Source<T>): Reader<T> {
  const either = source as Partial<Iterable<T> & AsyncIterable<T> & ReadableStream<T>> | null | undefined;
  const iterateAsync = either?.[Symbol.asyncIterator];
  const iterate: (() => Iterator<T> | AsyncIterator<T>) | undefined = iterateAsync ?? either?.[Symbol.iterator];
  if (typeof iterate !== 'function') throw wrongType('source', 'an iterable or an async iterable', source);
  // Node loads its web streams when the global is first read.
  const streams = either?.getReader === undefined ? undefined : globalThis.ReadableStream;
  const builtIn = (streams?.prototype as Partial<AsyncIterable<T>>)?.[Symbol.asyncIterator];
  if (iterate === builtIn) return readWebStream(either as ReadableStream<T>);
  const iterator = iterate.call(source);
  let hasStarted = false;
  return {
    isAsync: iterate === iterateAsync,
    next() {
      hasStarted = true;
      return iterator.next();
    },
    close(isWaiting) {
      if ((isWaiting || !hasStarted) && isNodeStream(source)) destroy(source);
      return iterator.return?.();
    },
  };
}
