import { createLimiter } from 'threadgate';
import { redisPermits, redisRate } from 'threadgate/redis';
import { beforeEach, expect, test } from 'vitest';
import { flush, reasonOf } from '../limiter/helpers.js';
import { startRedis } from './server.js';

const HOUR = 3_600_000;

let client;
let admin;

beforeEach(async () => {
  const redis = await startRedis();
  [client, admin] = await Promise.all([redis.connect(), redis.admin()]);
});

/** The sum of the costs that the server has granted. */
async function granted() {
  const slices = (await admin.hvals('rate:api')).filter((value) => value.includes(' '));
  return slices.reduce((sum, slice) => sum + Number.parseInt(slice, 10), 0);
}

test.each([false, true])(
  'every grant starts a task, with keys and rising priorities (permits: %s)',
  async (hasPermits) => {
    const rate = redisRate(client, 'api', { count: 1e6, interval: HOUR });
    const limit = createLimiter({ perKey: 1, rate, permits: hasPermits ? redisPermits(client, 'cap', 4) : undefined });
    let started = 0;
    const start = (cost) => {
      started += cost;
      return flush();
    };
    for (let n = 0; n < 100; n++) {
      const cost = 1 + (n % 7);
      limit.run(() => start(cost), { cost, key: n % 5, priority: n, weight: 1 + (n % 2) });
      await flush();
    }
    await limit.onIdle();
    expect([started, await granted()]).toEqual([395, 395]);
  },
);

test('a higher priority overtakes a task that waits for room in the rate', async () => {
  const limit = createLimiter({ rate: redisRate(client, 'api', { count: 5, interval: HOUR }) });
  await limit(() => {});
  reasonOf(limit.run(() => {}, { cost: 5 }));
  await flush();
  expect([await limit.run(() => 'urgent', { priority: 1 }), await granted()]).toEqual(['urgent', 2]);
  limit.clearQueue();
  await limit.onIdle();
});

test('a cost above the count is refused at the call', async () => {
  const limit = createLimiter({ rate: redisRate(client, 'api', { count: 5, interval: HOUR }) });
  limit.pause();
  for (const call of [limit.run(String, { cost: 6 }), limit.map([6], String, { cost: Number })].map(reasonOf)) {
    expect(await Promise.race([call, flush()])).toBeInstanceOf(RangeError);
  }
});
