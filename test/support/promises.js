import { setImmediate } from 'node:timers/promises';

/** Whether `promise` is still unsettled after everything that is ready to run has run. */
export async function isPending(promise) {
  let pending = true;
  const settle = () => {
    pending = false;
  };
  promise.then(settle, settle);
  await setImmediate();
  await setImmediate();
  return pending;
}

/** `count` results of `make(index)`. */
export function times(count, make) {
  return Array.from({ length: count }, (_, index) => make(index));
}

export const rejection = (promise) =>
  promise.then(
    (value) => Promise.reject(new Error(`resolved to ${value}`)),
    (error) => error,
  );
