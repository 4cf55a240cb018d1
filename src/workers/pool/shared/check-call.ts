import { wrongType } from '../../../sync/support/arguments/checks.js';

/** Checks the name and the arguments of a job, or of a call to a host function. */
export function checkCall(name: unknown, args: unknown): asserts args is unknown[] {
  if (typeof name !== 'string') throw wrongType('name', 'a string', name);
  if (!Array.isArray(args)) throw wrongType('args', 'an array of arguments', args);
}
