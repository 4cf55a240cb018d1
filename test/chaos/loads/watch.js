import { Watch } from 'threadgate';
import { bump, createTally, read } from '../tally.js';

function checkValue({ count, echo }, atLeast, actor) {
  actor.check(
    echo.every((element) => element === count),
    'a value is torn',
  );
  actor.check(count >= atLeast, `read ${count} after ${atLeast} updates had finished`);
}

export default {
  create: () => ({ watch: new Watch({ count: 0, echo: new Float64Array(256) }), ...createTally('begun', 'finished') }),

  async step({ watch, begun, finished }, actor) {
    await actor.linger();
    const atLeast = read(finished);
    const seen = watch.get();
    checkValue(seen, atLeast, actor);
    if (actor.random.oneIn(6)) {
      const next = await actor.wait(watch, 'waitWhile', { args: [({ count }) => count === seen.count] });
      if (next !== undefined) checkValue(next.value, seen.count + 1, actor);
      return next !== undefined;
    }
    bump(begun);
    watch.update(({ count, echo }) => ({ count: count + 1, echo: echo.fill(count + 1) }));
    bump(finished);
  },

  verify({ watch, begun, finished }, actor) {
    checkValue(watch.get(), read(finished), actor);
    actor.check(watch.get().count <= read(begun), 'an update was applied twice');
  },
};
