import { WaitGroup } from 'threadgate';

export default {
  create: () => new WaitGroup(),

  async step(group, actor) {
    // Only a wait counts as getting through, so that a ticket which never comes back shows as a hang.
    if (actor.random.oneIn(2)) return (await actor.wait(group, 'wait')) !== undefined;
    const ticket = group.enter();
    await actor.linger();
    actor.check(group.count > 0, 'the count is 0 while a ticket is out');
    if (actor.random.oneIn(32)) actor.check(!(await actor.wait(group, 'wait')), 'a wait ended while a ticket is out');
    ticket.release();
    return false;
  },

  verify: (group, actor) => actor.check(group.count === 0, `${group.count} tickets never came back`),
};
