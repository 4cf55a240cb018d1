import * as threadgate from 'threadgate';

export default {
  create: () => new BigInt64Array(new SharedArrayBuffer(8)),

  async step(counter, actor) {
    await actor.linger();
    const own = Atomics.add(counter, 0, 1n) + 1n;
    Atomics.notify(counter, 0);
    if (!actor.random.oneIn(4)) return false;
    const next = await actor.wait(threadgate, 'waitWhile', { args: [counter, 0, (value) => value === own] });
    actor.check(next === undefined || next.value > own, `a wait for more than ${own} ended at ${next?.value}`);
    return next !== undefined;
  },
};
