import { waitWhile } from 'threadgate';
import { GATE } from './fixtures/service-words.js';
import { createPool, fixture } from './helpers.js';

/** A pool on fixtures/service.js. `errors` has what `onError` got, and `nextError` waits for the next. */
export function servicePool(options, data) {
  const words = new Int32Array(new SharedArrayBuffer(20));
  const errors = [];
  let onNext;
  const onError = (error) => errors.push(error) && onNext?.(error);
  return {
    pool: createPool({ size: 1, onError, workerData: { words, ...data }, ...options }, fixture('service.js')),
    words,
    errors,
    nextError: () => new Promise((resolve) => (onNext = resolve)),
    reached: (word, count) => waitWhile(words, word, (value) => value < count),
    open() {
      Atomics.store(words, GATE, 1);
      Atomics.notify(words, GATE);
    },
  };
}
