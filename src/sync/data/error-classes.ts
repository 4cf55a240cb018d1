import {
  ClosedError,
  DeadlockError,
  PoisonedError,
  QueueFullError,
  ThreadgateError,
  TimeoutError,
  WorkerCrashedError,
} from '../support/errors.js';
import { builtinName } from './codec/builtins.js';

type ErrorClass = new (message: string) => Error;

/** The classes that every thread has, subclasses before their bases. */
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

/** The name of the nearest class of `error` that the other thread has too. */
export function baseOf(error: Error): string {
  // By name as well, for an error of another realm.
  const builtIns: string[] = [];
  for (let at = Object.getPrototypeOf(error); at !== null; at = Object.getPrototypeOf(at))
    builtIns.push(builtinName(at));
  const classes = errorClasses();
  return Object.keys(classes).find((name) => error instanceof classes[name] || builtIns.includes(name)) ?? 'Error';
}

export function createError(base: string, name: string, message: string): Error {
  if (base === 'DOMException') return new DOMException(message, name);
  if (base === 'AggregateError') return new AggregateError([], message);
  return new (errorClasses()[base])(message);
}
