import { createOccupancy, occupy } from './occupancy.js';
import { bump, createTally, read } from './tally.js';

// For a lock around two numbers that are equal unless a writer is at work, or has died at it.

export const repairing = { ignorePoison: true };
/** The weight of a writer, which no number of readers reaches. */
export const ALONE = 200;

export function createAccounts(Lock) {
  return {
    lock: new Lock({ debit: 0, credit: 0 }),
    inside: createOccupancy(),
    ...createTally('begun', 'finished', 'repairs'),
  };
}

export function checkBalance({ value, poisoned }, actor) {
  actor.check(poisoned || value.debit === value.credit, 'the value is half written, and the lock is not poisoned');
}

/** Changes both numbers under `guard`, with a chance to die in between. */
export async function book({ lock, inside, begun, finished, repairs }, guard, actor) {
  checkBalance(guard, actor);
  if (guard.poisoned) {
    guard.value.credit = guard.value.debit;
    lock.clearPoison();
    bump(repairs);
  }
  bump(begun);
  guard.value.debit++;
  await occupy(inside, actor, ALONE, ALONE);
  guard.value.credit++;
  bump(finished);
}

/** The final check, under the `guard` of a `try` form. */
export function audit({ begun, finished, repairs }, guard, actor) {
  if (guard === undefined) return actor.check(false, 'the lock is still held, and every worker is gone');
  const { debit } = guard.value;
  checkBalance(guard, actor);
  actor.check(debit >= read(finished) && debit <= read(begun), `${read(finished)} writes added up to ${debit}`);
  // Each seat may have had one more death after the counting stopped.
  actor.check(read(repairs) <= read(actor.board.kills) + actor.board.seats, 'poisoned more often than threads died');
}
