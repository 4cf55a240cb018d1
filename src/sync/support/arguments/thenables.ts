import { warnOnce } from '../errors/warn.js';

/** It never throws, not even for a Proxy that refuses to be asked. */
export function isThenable(value: unknown): value is PromiseLike<unknown> {
  try {
    return typeof (value as PromiseLike<unknown> | null | undefined)?.then === 'function';
  } catch {
    return false;
  }
}

/** For what the function of a `with…Sync` form, such as `Mutex.withLockSync`, has returned. */
export function warnIfAsync(result: unknown, call: string): void {
  if (!isThenable(result)) return;
  warnOnce(
    `${call} async`,
    () =>
      `${call} releases as soon as fn returns, and does not wait for the promise that it returned: ` +
      `use await ${call.replace('Sync', '')}(fn)`,
  );
}

/** Returns what the function called `name` has returned, unless that is a promise, which `call` cannot wait for. */
export function checkNotAsync<Result>(result: Result, name: string, call: string): Result {
  if (!isThenable(result)) return result;
  // Nobody else has the promise, so its rejection would end the process.
  Promise.resolve(result).catch(() => {});
  throw new TypeError(`${name} returned a promise, which ${call} cannot wait for: it must not be async`);
}
