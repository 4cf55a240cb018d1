import { pace } from '../support/time/pace.js';
import { type Attempt, PENDING } from './waiter.js';

/** What a producer gives when it has nothing more. */
export const END: unique symbol = /* @__PURE__ */ Symbol.for('threadgate.end');
export type Step<T> = Attempt<T | typeof END>;

/** The values behind an async iterator. */
export interface Producer<T> {
  /** The next value, if that needs no waiting. After END it must give that again. */
  poll(): Step<T>;
  /** Waits for the next value, or gives PENDING to be polled again. It settles when the iterator's signal aborts. */
  wait(): Promise<Step<T>>;
  /** Runs at the end, however that came. An error from it does not hide an earlier one. */
  close?(): Promise<void>;
}

/** What an iterator knows of its generator. */
interface Run<T> {
  producer: Producer<T> | undefined;
  /** How many requests it has not answered with a value. With none, it rests at a `yield`. */
  requests: number;
}

/**
 * Every async iterator of the library. `open` runs at the first `next()`. Its controller is the one way to cancel: the
 * iterator aborts it on `return()` or `throw()`. A bare generator would queue those behind a pending `next()`, whose
 * wait would keep the thread alive and take a value that nobody wants.
 */
export function iterate<T>(open: (stop: AbortController) => Producer<T>): AsyncGenerator<T, void, undefined> {
  const stop = new AbortController();
  const run: Run<T> = { producer: undefined, requests: 0 };
  const generator = produce(open, stop, run);
  const resume = generator.next.bind(generator);
  const finish = generator.return.bind(generator);
  const fail = generator.throw.bind(generator);
  // A value that is ready goes past the generator, whose `yield` costs more than the rest of a small value.
  generator.next = () => {
    try {
      const step =
        run.requests === 0 && run.producer !== undefined && pace() === undefined ? run.producer.poll() : PENDING;
      if (step !== PENDING && step !== END) return Promise.resolve({ value: step as T, done: false });
    } catch (error) {
      run.requests++;
      return fail(error);
    }
    run.requests++;
    return resume();
  };
  generator.return = (value) => {
    run.requests++;
    stop.abort();
    return finish(value);
  };
  generator.throw = (error) => {
    run.requests++;
    stop.abort();
    return fail(error);
  };
  return generator;
}

async function* produce<T>(
  open: (stop: AbortController) => Producer<T>,
  stop: AbortController,
  run: Run<T>,
): AsyncGenerator<T, void, undefined> {
  const { signal } = stop;
  const producer = open(stop);
  run.producer = producer;
  let hasFailed = false;
  try {
    while (!signal.aborted) {
      let step = producer.poll();
      if (step === PENDING) step = await producer.wait();
      if (step === END) return;
      if (step === PENDING) continue;
      // Begins the slice that the user's step will count towards.
      pace();
      run.requests--;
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
