// Now and then a permit comes back twice.
import load from '../loads/semaphore.js';

export default {
  ...load,
  step(shared, actor) {
    if (actor.random.oneIn(100)) shared.slots.addPermits(1);
    return load.step(shared, actor);
  },
};
