import { attach } from '../../sync/attach.js';
import { builtinName } from '../../sync/data/codec/builtins.js';
import { show } from '../../sync/support/checks.js';
import {
  ClosedError,
  DeadlockError,
  PoisonedError,
  QueueFullError,
  ThreadgateError,
  TimeoutError,
  WorkerCrashedError,
} from '../../sync/support/errors.js';
import { isError } from '../../sync/support/realms.js';

/** Something thrown, in a form that crosses threads whole. A structured clone of an error drops most of its fields. */
export type Thrown = { value: unknown } | { list: Thrown[] } | ErrorRecord;

interface ErrorRecord {
  /** The nearest class that the other thread has too. */
  base: string;
  name: string;
  message: string;
  stack: string | undefined;
  fields: [key: string, value: Thrown, enumerable: boolean][];
}

type ErrorClass = new (message: string) => Error;

/** Subclasses before their bases. */
function errorClasses(): Record<string, ErrorClass> {
  const subclasses = { ClosedError, DeadlockError, PoisonedError, QueueFullError, TimeoutError, WorkerCrashedError };
  const builtIn = {
    RangeError,
    TypeError,
    SyntaxError,
    ReferenceError,
    EvalError,
    URIError,
    AggregateError,
    DOMException,
  };
  return { ...subclasses, ThreadgateError, ...builtIn, Error } as unknown as Record<string, ErrorClass>;
}

/** A field that cannot be cloned is replaced by a description, so that it does not cost the whole error. */
export function packThrown(thrown: unknown, seen: Map<unknown, Thrown> = new Map()): Thrown {
  const known = seen.get(thrown);
  if (known !== undefined) return known;
  if (Array.isArray(thrown) && thrown.some(isError)) {
    const packed = { list: [] as Thrown[] };
    seen.set(thrown, packed);
    packed.list = thrown.map((item) => packThrown(item, seen));
    return packed;
  }
  try {
    return isError(thrown) ? packError(thrown, seen) : { value: structuredClone(thrown) };
  } catch {
    return { value: `[${show(thrown)} that cannot be cloned]` };
  }
}

function baseOf(error: Error): string {
  // By name as well, for an error of another realm.
  const builtIns: string[] = [];
  for (let at = Object.getPrototypeOf(error); at !== null; at = Object.getPrototypeOf(at))
    builtIns.push(builtinName(at));
  const classes = errorClasses();
  return Object.keys(classes).find((name) => error instanceof classes[name] || builtIns.includes(name)) ?? 'Error';
}

function packError(error: Error, seen: Map<unknown, Thrown>): ErrorRecord {
  const record: ErrorRecord = {
    base: baseOf(error),
    name: String(error.name),
    message: String(error.message),
    stack: error.stack === undefined ? undefined : String(error.stack),
    fields: [],
  };
  seen.set(error, record);
  const keys = new Set(Object.getOwnPropertyNames(error));
  // A class often keeps its code in a getter.
  if ('code' in error && record.base !== 'DOMException') keys.add('code');
  for (const key of keys) {
    if (key === 'name' || key === 'message' || key === 'stack') continue;
    const enumerable = Object.getOwnPropertyDescriptor(error, key)?.enumerable ?? true;
    record.fields.push([key, packThrown(readField(error, key), seen), enumerable]);
  }
  return record;
}

function readField(error: Error, key: string): unknown {
  try {
    return Reflect.get(error, key);
  } catch {
    return '[a getter that throws]';
  }
}

export function unpackThrown(thrown: Thrown, seen: Map<Thrown, unknown> = new Map()): unknown {
  if (seen.has(thrown)) return seen.get(thrown);
  if ('value' in thrown) return attach(thrown.value);
  if ('list' in thrown) {
    const list: unknown[] = [];
    seen.set(thrown, list);
    for (const item of thrown.list) list.push(unpackThrown(item, seen));
    return list;
  }
  const error = createError(thrown);
  seen.set(thrown, error);
  const define = (key: string, value: unknown, enumerable: boolean): void => {
    Object.defineProperty(error, key, { value, enumerable, writable: true, configurable: true });
  };
  if (error.name !== thrown.name) define('name', thrown.name, false);
  define('stack', thrown.stack, false);
  for (const [key, value, enumerable] of thrown.fields) define(key, unpackThrown(value, seen), enumerable);
  return error;
}

function createError({ base, name, message }: ErrorRecord): Error {
  if (base === 'DOMException') return new DOMException(message, name);
  if (base === 'AggregateError') return new AggregateError([], message);
  return new (errorClasses()[base])(message);
}
