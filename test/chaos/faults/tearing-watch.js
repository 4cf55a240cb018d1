// Now and then a write shows before it is complete.
import load from '../loads/watch.js';

export default {
  ...load,
  step(shared, actor) {
    if (actor.random.oneIn(100)) shared.watch.update(({ echo }) => void echo.fill(-1, 100));
    return load.step(shared, actor);
  },
};
