// A bounded buffer in encoded state, which must be whole even after a death.
import { Condvar, encoded, Mutex, PoisonedError } from 'threadgate';
import { repairing } from '../accounts.js';
import { createOccupancy, occupy } from '../occupancy.js';

const ROOM = 2;

function checkBuffer({ items, put, taken }, actor) {
  const isWhole = items.length === put - taken && items.every((item, at) => item === `item ${taken + at}`);
  actor.check(isWhole && items.length <= ROOM, `after ${put} in and ${taken} out the buffer holds [${items}]`);
}

export default {
  create: () => ({
    mutex: new Mutex(encoded({ items: [], put: 0, taken: 0 })),
    changed: new Condvar(),
    inside: createOccupancy(),
  }),

  async step({ mutex, changed, inside }, actor) {
    const guard = await actor.take(mutex, 'lock', repairing);
    if (guard === undefined) return false;
    const puts = actor.random.oneIn(2);
    const mustWait = ({ items }) => items.length === (puts ? ROOM : 0);
    const isReady = await actor.wait(changed, 'waitWhile', { args: [guard, mustWait] }).catch((error) => {
      if (!(error instanceof PoisonedError)) throw error;
    });
    // However the wait ended, the lock must be ours again.
    const { value } = guard;
    checkBuffer(value, actor);
    if (guard.poisoned) mutex.clearPoison();
    if (isReady && puts) value.items.push(`item ${value.put++}`);
    else if (isReady) actor.check(value.items.shift() === `item ${value.taken++}`, 'woke to the wrong item');
    await occupy(inside, actor, 1, 1);
    guard.unlock();
    changed[actor.random.pick(['notifyOne', 'notifyAll'])]();
    return isReady !== undefined;
  },

  verify: ({ mutex }, actor) => checkBuffer(mutex.lockSync({ ...repairing, timeout: 0 }).value, actor),
};
