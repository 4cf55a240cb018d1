import { define } from '../../../../sync/codec/builtins.js';

/** The runtime's classes that are plain data, and that a structured clone refuses or empties on some runtime. */
const ARGUMENTS: Record<string, (value: never) => unknown[] | undefined> = {
  URL: (url: URL) => [url.href],
  URLSearchParams: (params: Iterable<string[]>) => [[...params]],
  Headers: (headers: Iterable<string[]>) => [[...headers]],
  DOMException: ({ message, name, stack }: DOMException) => [message, name, stack],
  // Up to Node 22 its clone is a Blob. A browser's has more to it, and is cloned whole.
  File: (file: File) =>
    file.webkitRelativePath !== undefined
      ? undefined
      : [[file.slice()], file.name, { type: file.type, lastModified: file.lastModified }],
};

/** The name of a class, and the arguments of its constructor. */
export type WebData = [name: string, ...args: unknown[]];

export function fromWebData([name, ...args]: WebData): object {
  const value: object = Reflect.construct(Reflect.get(globalThis, name), args);
  if (name === 'DOMException') define(value, 'stack', args[2], false);
  return value;
}

/** Undefined unless `value` is of one of those classes. It goes by the tag, which holds in any realm and under jsdom. */
export function toWebData(value: object): WebData | undefined {
  const name = (value as Record<symbol, unknown>)[Symbol.toStringTag];
  if (typeof name !== 'string' || !Object.hasOwn(ARGUMENTS, name)) return undefined;
  try {
    const args = ARGUMENTS[name](value as never);
    if (args === undefined) return undefined;
    const data: WebData = [name, ...args];
    if (value instanceof Reflect.get(globalThis, name)) return data;
    // A class of the user's has its state in fields, which are carried as they are.
    if (Object.keys(value).length > 0) return undefined;
    // What only looks like one must fail here, and not on the other thread.
    fromWebData(data);
    return data;
  } catch {
    return undefined;
  }
}
