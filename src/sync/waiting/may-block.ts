import { ThreadgateError } from '../support/errors/errors.js';
import { type SharedView, wait } from '../support/memory/atomics.js';

/** The error for a `Sync` form, such as `Mutex.lockSync`, on a thread that may not block. */
export function cannotBlock(operation: string): ThreadgateError {
  return new ThreadgateError(
    `${operation}() would block, which this thread may not do: use await ${operation.replace('Sync', '')}() instead`,
  );
}

let canBlock: boolean | undefined;

/** False on a thread where the runtime forbids blocking, such as a page's main thread. It tries that on any word. */
export function mayBlock(word: { view: SharedView; index: number }): boolean {
  canBlock ??= wait(word.view, word.index, 0, 0);
  return canBlock;
}
