import { isThenable } from '../../../sync/support/arguments/thenables.js';

function ignore(): void {}

/**
 * Calls the user's `restore`, which is the export `name`, around `piece`. The outcome is that of `piece`, once what
 * `restore` returns has settled. So `restore` need not pass it on, and may do more after it.
 */
export function restoring(name: string, restore: (run: () => unknown) => unknown, piece: () => unknown): unknown {
  let state: 'unused' | 'returned' | 'threw' = 'unused';
  let outcome: unknown;
  const run = (): unknown => {
    if (state !== 'unused') throw new TypeError(`the context's restore function "${name}" must call run only once`);
    state = 'threw';
    try {
      outcome = piece();
    } catch (error) {
      outcome = error;
      throw error;
    }
    state = 'returned';
    if (isThenable(outcome)) {
      outcome = Promise.resolve(outcome);
      // It may reject while `restore` is busy with something else.
      (outcome as Promise<unknown>).catch(ignore);
    }
    return outcome;
  };
  const conclude = (): unknown => {
    if (state === 'returned') return outcome;
    if (state === 'threw') throw outcome;
    state = 'threw';
    throw new TypeError(`the context's restore function "${name}" did not call run, its second argument`);
  };
  const returned = restore(run);
  return returned !== outcome && isThenable(returned) ? Promise.resolve(returned).then(conclude) : conclude();
}
