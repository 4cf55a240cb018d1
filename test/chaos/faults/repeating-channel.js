// Now and then a message is put in twice.
import load from '../loads/channel.js';

export default {
  ...load,
  step(shared, actor) {
    const taken = actor.random.oneIn(100) && shared.channel.tryReceive();
    if (taken && shared.channel.trySend(taken.value)) shared.channel.trySend(taken.value);
    return load.step(shared, actor);
  },
};
