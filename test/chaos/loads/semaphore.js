import { Semaphore } from 'threadgate';
import { createOccupancy, occupy } from '../occupancy.js';

const PERMITS = 4;

export default {
  create: () => ({ slots: new Semaphore(PERMITS), inside: createOccupancy() }),

  async step({ slots, inside }, actor) {
    const weight = 1 + actor.random.below(PERMITS);
    const permit = await actor.take(slots, 'acquire', { weight });
    if (permit === undefined) return false;
    const { available } = slots;
    actor.check(available >= 0 && available <= PERMITS - weight, `${available} available while ${weight} are held`);
    await occupy(inside, actor, weight, PERMITS);
    permit.release();
    if (actor.random.oneIn(8)) permit.release();
  },

  verify: ({ slots }, actor) =>
    actor.check(slots.available === PERMITS, `${slots.available} of ${PERMITS} permits are left`),
};
