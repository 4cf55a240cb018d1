import { Barrier } from 'threadgate';
import { bump, createTally, read, underway } from '../tally.js';

export default {
  create: () => ({ barrier: new Barrier(2), ...createTally('leaders', 'followers', 'waiting') }),

  async step({ barrier, leaders, followers, waiting }, actor) {
    await actor.linger();
    return underway(waiting, async () => {
      const passed = await actor.wait(barrier, 'wait');
      if (passed !== undefined) bump(passed.value.isLeader ? leaders : followers);
      return passed !== undefined;
    });
  },

  verify({ leaders, followers, waiting }, actor) {
    // Each round has one of each, and only a party that died in it can be missing from the count.
    const [led, followed, died] = [leaders, followers, waiting].map(read);
    actor.check(Math.abs(led - followed) <= died, `${led} leaders, ${followed} followers and ${died} dead parties`);
  },
};
