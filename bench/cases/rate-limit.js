// Not by name, so that the other cases also run on a build that has no RateLimit.
import * as tg from 'threadgate';
import { clock, mostWithin } from '../../test/support/rates.js';
import { against, coldAndWarm, expectEqual, onThreads } from '../measure.js';

const BATCH = 100_000;
const THREADS = 4;
const SECONDS = 4;

const repeat = (step) =>
  coldAndWarm(BATCH, () => {
    for (let n = 0; n < BATCH; n++) expectEqual(step(), true);
  });

/** Its batch takes until `end`, and gives the times before and after each grant. */
export function demand({ shared, form }) {
  const quota = tg.attach(shared);
  return async (end) => {
    const grants = [];
    for (let before = clock(); before < end; before = clock()) {
      await quota[form]();
      grants.push([before, clock()]);
    }
    return grants;
  };
}

async function steady(form, count, interval) {
  const shared = new tg.RateLimit({ count, interval });
  const run = await onThreads(import.meta.url, new Array(THREADS).fill(['demand', { shared, form }]));
  const grants = (await run(clock() + SECONDS * 1000)).flat();
  const times = grants.map(([, after]) => after).sort((a, b) => a - b);
  // From a grant to the one that is a whole number of quotas later.
  const quotas = Math.floor((times.length - 1) / count);
  return {
    unusedPercent: 100 * (1 - (quotas * interval) / (times[quotas * count] - times[0])),
    excess: Math.max(mostWithin(grants, interval) - count, 0),
  };
}

export const cases = [
  {
    id: 'rate-try',
    title: 'RateLimit, tryTake with room',
    candidates: {
      threadgate: (quota = new tg.RateLimit({ count: 1e9, interval: 1000 })) => repeat(() => quota.tryTake()),
      'a clock read and an atomic add': (word = new Int32Array(new SharedArrayBuffer(4))) =>
        repeat(() => performance.now() + Atomics.add(word, 0, 1) > 0),
    },
    targets: against('a clock read and an atomic add', 3),
  },
  ...['takeSync', 'take'].flatMap((form) =>
    [
      [1000, 1000],
      [100, 100],
      [10, 10],
    ].map(([count, interval]) => ({
      id: `rate-steady-${form}-${interval}ms`,
      title: `RateLimit, ${THREADS} threads ${form} from ${count} in ${interval} ms`,
      candidates: { threadgate: () => steady(form, count, interval) },
      targets: [
        { of: 'unusedPercent', atMost: 5 },
        { of: 'excess', atMost: 0 },
      ],
      roundsFactor: 1 / 3,
    })),
  ),
];
