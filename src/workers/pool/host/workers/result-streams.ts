import { WorkerCrashedError } from '../../../../sync/support/errors/errors.js';
import { nextTurn } from '../../../../sync/support/node/timers.js';
import type { Ending } from '../../../runtime/thread-types.js';

/**
 * The `ReadableStream`s that one worker has transferred to the host. It still feeds them, and the runtime leaves their
 * readers waiting for ever when it ends.
 */
export class ResultStreams {
  /** For each read that is pending, the function that fails it. */
  readonly #reads = new Set<() => void>();
  #hasEnded = false;
  #wasRead = false;
  #ending: Ending | undefined;

  /** Replaces each stream among `natives` by one that fails if the worker ends first. */
  guard(natives: unknown[]): void {
    for (const [at, native] of natives.entries()) {
      if ((native as Record<symbol, unknown> | undefined)?.[Symbol.toStringTag] !== 'ReadableStream') continue;
      const stream = native as ReadableStream;
      if (!stream.locked) natives[at] = this.#relay(stream.getReader());
    }
  }

  /** Whether a read is pending, or has begun since the last call. A stream that was given up on must not count. */
  checkInUse(): boolean {
    const wasRead = this.#wasRead;
    this.#wasRead = false;
    return wasRead || this.#reads.size > 0;
  }

  end(ending: Ending | undefined): void {
    this.#hasEnded = true;
    this.#ending = ending;
    for (const fail of this.#reads) fail();
  }

  #relay(reader: ReadableStreamDefaultReader): ReadableStream {
    this.#wasRead = true;
    const pull = async (controller: ReadableStreamDefaultController): Promise<void> => {
      const { done, value } = await this.#read(reader);
      if (done) controller.close();
      else controller.enqueue(value);
    };
    return new ReadableStream(
      { pull, cancel: (reason) => reader.cancel(reason) },
      { highWaterMark: 0, size: undefined },
    );
  }

  #read(reader: ReadableStreamDefaultReader): Promise<ReadableStreamReadResult<unknown>> {
    return new Promise((resolve, reject) => {
      const failUnlessRead = (): void => {
        if (!this.#reads.has(fail)) return;
        const message = `a stream was not read to its end before its worker ${this.#ending?.description}`;
        reject(new WorkerCrashedError(message, { cause: this.#ending?.cause }));
        reader.cancel().catch(() => {});
      };
      // Two turns, since the first may end before the worker's last chunks are delivered.
      const fail = (): void => nextTurn(() => nextTurn(failUnlessRead));
      this.#reads.add(fail);
      this.#wasRead = true;
      reader
        .read()
        .finally(() => this.#reads.delete(fail))
        .then(resolve, reject);
      if (this.#hasEnded) fail();
    });
  }
}
