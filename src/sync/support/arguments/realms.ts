// Tests for built-in values that hold in any realm. `instanceof` fails on what comes from outside a `vm` context, and
// under Jest that is every message from another thread.

/**
 * Runs a built-in getter or method on `value`, ignoring any override. Returns `undefined` if `value` only has the
 * prototype and not the contents, as with a Proxy or `Object.create(Map.prototype)`.
 */
export function internal<T>(prototype: object, key: string, value: object): T | undefined {
  try {
    const found: unknown = Reflect.get(prototype, key, value);
    return (typeof found === 'function' ? found.call(value) : found) as T;
  } catch {
    return undefined;
  }
}

function tagOf(value: unknown): unknown {
  return (value as { [Symbol.toStringTag]?: unknown } | null | undefined)?.[Symbol.toStringTag];
}

// The tag first, since finding out by an exception takes microseconds.
export function isMap(value: object): value is Map<unknown, unknown> {
  return value instanceof Map || (tagOf(value) === 'Map' && internal(Map.prototype, 'size', value) !== undefined);
}

export function isSet(value: object): value is Set<unknown> {
  return value instanceof Set || (tagOf(value) === 'Set' && internal(Set.prototype, 'size', value) !== undefined);
}

export function isSharedBuffer(value: unknown): value is SharedArrayBuffer {
  return tagOf(value) === 'SharedArrayBuffer';
}

export function isUrl(value: unknown): value is URL {
  return typeof value === 'object' && typeof (value as URL | null)?.href === 'string' && 'protocol' in (value as URL);
}

/** Whether `value` was made by an error constructor, of any class. */
export function isNativeError(value: object): value is Error {
  return !(Symbol.toStringTag in value) && Object.prototype.toString.call(value) === '[object Error]';
}

/** Also true for what only inherits from `Error`, such as a `DOMException`. */
export function isError(value: unknown): value is Error {
  if (typeof value !== 'object' || value === null) return false;
  return value instanceof Error || isNativeError(value) || tagOf(value) === 'DOMException';
}
