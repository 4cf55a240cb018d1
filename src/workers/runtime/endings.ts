import { messageOf } from '../../sync/support/arguments/checks.js';
import type { Ending } from './thread-types.js';

export function endingByError(cause: unknown): Ending {
  return { description: `failed: ${messageOf(cause)}`, cause, isUncaught: true };
}

export function endingByExit(code: number): Ending {
  // Node's code for a top-level await that nothing is left to settle.
  const description = `exited with code ${code}${code === 13 ? ', as when a top-level await can never finish' : ''}`;
  return { description, cause: Object.assign(new Error(`the worker ${description}`), { exitCode: code }) };
}

/** For a thread that has gone while its parent was blocked, and has not said why. */
export function silentEnding(): Ending {
  const description = 'ended without a reason, as when it runs out of heap, is terminated or its own script fails';
  return { description, cause: new Error(`the worker ${description}`) };
}
