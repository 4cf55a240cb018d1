import { nodeBuffer } from '../../sync/core/bytes.js';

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
  if (Bytes === undefined) return;
  for (const stream of [process.stdout, process.stderr]) {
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
    // As on the main thread, the stream outlives its end, or one job's pipeline would silence all later jobs.
    stream._final = (done) => done();
    stream._destroy = (error, done) => {
      done(error);
      (stream as { _undestroy?(): void })._undestroy?.();
    };
    const write = stream.write as (...args: unknown[]) => boolean;
    stream.write = (...args: unknown[]) => write.apply(stream, args) && !isPaused;
  }
}
