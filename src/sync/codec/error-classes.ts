import {
  ClosedError,
  DeadlockError,
  PoisonedError,
  QueueFullError,
  ThreadgateError,
  TimeoutError,
  WorkerCrashedError,
} from '../support/errors/errors.js';
import { builtinName, define } from './builtins.js';

/** `base` is what `baseOf` returns. */
export type Heading = [base: string, name: string, message: string, stack: string | undefined];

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

export function createError([base, name, message, stack]: Heading): Error {
  const args = base === 'DOMException' ? [message, name] : base === 'AggregateError' ? [[], message] : [message];
  const error: Error = Reflect.construct(errorClasses()[base], args);
  if (error.name !== name) define(error, 'name', name, false);
  define(error, 'stack', stack, false);
  return error;
}
