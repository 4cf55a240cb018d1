import threads from 'node:worker_threads';

/**
 * The thread's one value under `name`, made by whichever copy of the library asks first. It hangs on a built-in module,
 * since a thread has each of those once, and has a `globalThis` for each `vm` context, as for each test file in Jest.
 */
export function perThread<T>(name: string, create: () => T): T {
  const key = Symbol.for(name);
  if (!(key in threads)) Object.defineProperty(threads, key, { value: create() });
  return Reflect.get(threads, key);
}
