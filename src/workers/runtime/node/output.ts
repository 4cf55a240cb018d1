import { nodeBuffer } from '../../../sync/support/memory/bytes.js';

/** Has `stream` only announce its end, or one job's pipeline would silence or stall all later jobs. */
function keepOpen(stream: NodeJS.WriteStream): void {
  stream.end = (...args: unknown[]) => {
    if (typeof args.at(-1) === 'function') stream.once('finish', args.pop() as () => void);
    if (args[0] !== undefined && args[0] !== null) Reflect.apply(stream.write, stream, args);
    process.nextTick(() => stream.emit('finish'));
    return stream.destroy();
  };
  stream.destroy = (error) => {
    process.nextTick(() => {
      if (error) stream.emit('error', error);
      stream.emit('close');
    });
    return stream;
  };
  // From Node 22 on, a pipeline that fails also marks its streams with this symbol.
  Object.defineProperty(stream, Symbol.for('nodejs.stream.destroyed'), { get: () => undefined, set: () => {} });
}

/**
 * Hands this worker's console output to `send` at the moment that it is written. Node itself holds each write back
 * until the parent has taken the one before, and so loses the rest when the worker is ended. Other runtimes write it
 * out directly. If `send` returns false, writers are asked to pause until `drained` resolves.
 */
export function divertOutput(
  send: (isError: boolean, chunk: string | Uint8Array) => boolean,
  drained: () => Promise<void>,
): void {
  const Bytes = nodeBuffer();
  for (const stream of [process.stdout, process.stderr]) {
    keepOpen(stream);
    if (Bytes === undefined) continue;
    const isError = stream === process.stderr;
    let isPaused = false;
    stream._writev = (chunks, done) => {
      for (const { chunk, encoding } of chunks) {
        const isEncoded = typeof chunk === 'string' && encoding && encoding !== 'utf8';
        if (send(isError, isEncoded ? Bytes.from(chunk, encoding) : chunk) || isPaused) continue;
        isPaused = true;
        void drained().then(() => {
          isPaused = false;
          stream.emit('drain');
        });
      }
      done();
    };
    const write = stream.write as (...args: unknown[]) => boolean;
    stream.write = (...args: unknown[]) => write.apply(stream, args) && !isPaused;
  }
}
