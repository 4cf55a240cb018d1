import { onStart, threads } from './builtins.js';

function valueOn<T>(holder: object, key: symbol, create: () => T): T {
  if (!(key in holder)) Object.defineProperty(holder, key, { value: create() });
  return Reflect.get(holder, key);
}

/**
 * The thread's one value under `name`, made by whichever copy of the library asks first. It hangs on a built-in module,
 * since a thread has each of those once, and has a `globalThis` for each `vm` context, as for each test file in Jest.
 * In a start-up snapshot it waits on `globalThis` until that module can be loaded.
 */
export function perThread<T>(name: string, create: () => T): T {
  const key = Symbol.for(name);
  const value = valueOn(threads ?? globalThis, key, create);
  onStart(() => valueOn(threads, key, () => value));
  return value;
}
