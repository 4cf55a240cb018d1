import { pace } from '../support/pace.js';
import { type Attempt, PENDING } from './waiter.js';

/** What a producer gives when it has nothing more. */
export const END: unique symbol = /* @__PURE__ */ Symbol.for('threadgate.end');
export type Step<T> = Attempt<T | typeof END>;

/** The values behind an async iterator. */
export interface Producer<T> {
  /** The next value, if that needs no waiting. */
  poll(): Step<T>;
  /** Waits for the next value, or gives PENDING to be polled again. It settles when the iterator's signal aborts. */
  wait(): Promise<Step<T>>;
  /** Runs at the end, however that came. An error from it does not hide an earlier one. */
  close?(): Promise<void>;
}

/**
 * Every async iterator of the library. `open` runs at the first `next()`. Its controller is the one way to cancel: the
 * iterator aborts it on `return()` or `throw()`. A bare generator would queue those behind a pending `next()`, whose
 * wait would keep the thread alive and take a value that nobody wants.
 */
export function iterate<T>(open: (stop: AbortController) => Producer<T>): AsyncGenerator<T, void, undefined> {
  const stop = new AbortController();
  const generator = produce(open, stop);
  const finish = generator.return.bind(generator);
  const fail = generator.throw.bind(generator);
  generator.return = (value) => {
    stop.abort();
    return finish(value);
  };
  generator.throw = (error) => {
    stop.abort();
    return fail(error);
  };
  return generator;
}

async function* produce<T>(
  open: (stop: AbortController) => Producer<T>,
  stop: AbortController,
): AsyncGenerator<T, void, undefined> {
  const { signal } = stop;
  const producer = open(stop);
  let hasFailed = false;
  try {
    while (!signal.aborted) {
      let step = producer.poll();
      if (step === PENDING) step = await producer.wait();
      if (step === END) return;
      if (step === PENDING) continue;
      // Begins the slice that the user's step will count towards.
      pace();
      yield step as T;
      const turn = pace();
      if (turn !== undefined) await turn;
    }
  } catch (error) {
    if (signal.aborted && error === signal.reason) return;
    hasFailed = true;
    throw error;
  } finally {
    if (producer.close !== undefined) await (hasFailed ? producer.close().catch(() => {}) : producer.close());
  }
}
