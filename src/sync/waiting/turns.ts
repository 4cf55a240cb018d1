// Whose turn it is. A newcomer may take what is free ahead of those who wait, because that needs no wake-up. A front that
// has waited for PATIENCE and still fails claims the next turn, and newcomers must yield until it has left.
import { compareExchange, load } from '../support/memory/atomics.js';
import { msSince, stamp } from '../support/time/stamp.js';
import { OWNER } from '../threads/waiter-records.js';
import { watchFront } from './busy-front.js';
import { findFront, IF_NEW } from './front.js';
import { CLAIMED, CLAIMED_AT, GRACE, OVERTAKEN, PATIENCE, UNLISTED_CLAIMED } from './head.js';
import type { QueueRecords } from './queue-records.js';
import { yieldsToUnlisted } from './unlisted.js';
import type { Waiter } from './waiter.js';

/** So often a thread's try forms may overtake its own claim, which keeps short programs free of any dependence on timing. */
const MAX_OVERTAKEN = 16;

/** Whether a caller that could go now must let the front go first. A try form has no `waiter`. */
export function mustYield(queue: QueueRecords, waiter: Waiter | undefined): boolean {
  const { view, index } = queue;
  const head = waiter?.isFront ? 0 : load(view, index);
  if (head & UNLISTED_CLAIMED && yieldsToUnlisted(queue, waiter)) return true;
  if ((head & CLAIMED) === 0) return false;
  // A try form makes no periodic check, so it asks here whether the front has died.
  if (waiter === undefined) queue.threads.deaths();
  const front = findFront(queue, IF_NEW);
  if (front === 0 || (load(view, index) & CLAIMED) === 0) return false;
  // A thread's async waiters are in order already, and while it blocks they could not use their turn.
  const isOwn = (queue.records[front] & OWNER) === queue.threads.id;
  if (isOwn && (waiter !== undefined || view[index + OVERTAKEN]++ < MAX_OVERTAKEN)) return false;
  if (waiter === undefined) watchFront(queue, front, GRACE, false);
  return true;
}

/**
 * For a front that has failed, and has found no claim in `head`. It claims the turn if it has `waited` long enough. Returns
 * false if the head has changed, so that the front must begin another round.
 */
export function claimTurn(queue: QueueRecords, head: number, waiter: Waiter, waited: number, time: number): boolean {
  const { view, index } = queue;
  // A claimed turn costs a sleep and a wake-up, so newcomers get as long again to go ahead after each.
  if (waited < PATIENCE || msSince(view[index + CLAIMED_AT], time) < PATIENCE) return true;
  view[index + OVERTAKEN] = 0;
  if (compareExchange(view, index, head, head | CLAIMED) !== head) return false;
  view[index + CLAIMED_AT] = stamp(time);
  // A front only asks for another attempt in order to claim.
  waiter.retryIn = Infinity;
  return true;
}
