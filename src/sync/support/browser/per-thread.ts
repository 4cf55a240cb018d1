/** The thread's one value under `name`, made by whichever copy of the library asks first. A worker has one realm. */
export function perThread<T>(name: string, create: () => T): T {
  const key = Symbol.for(name);
  if (!(key in globalThis)) Object.defineProperty(globalThis, key, { value: create() });
  return Reflect.get(globalThis, key);
}
