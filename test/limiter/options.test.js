import { createLimiter, limitFunction, Semaphore } from 'threadgate';
import pLimit, { limitFunction as pLimitFunction } from 'threadgate/limiter';
import { redisPermits } from 'threadgate/redis';
import { expect, test } from 'vitest';
import { deferred, flush, reasonOf } from './helpers.js';
import { warningsOf } from './warnings.js';

const rate = { count: 5, interval: 1 };
const fn = () => 1;
const client = { evalsha: async () => 1 };
const acquire = async (options) => (await redisPermits(client, 'cap', 1).acquire(options)).release();

test.each([
  [/^createLimiter .*"concurency": use "concurrency"/, () => createLimiter({ concurency: 2, rate })],
  [/^createLimiter .*"intervalCap": use "rate"/, () => createLimiter({ concurrency: 2, intervalCap: 2 })],
  [/^rate .*"intervalCap": use "count"/, () => createLimiter({ rate: { ...rate, intervalCap: 2 } })],
  [/^limitFunction .*"perkey": use "perKey"/, () => limitFunction(fn, { concurrency: 2, perkey: 1 })],
  [/^limitFunction .*"rate"/, () => pLimitFunction(fn, { concurrency: 2, rate })],
  [/^pLimit .*use "rejectOnClear"/, () => pLimit({ concurrency: 2, rejectOnclear: true })],
  [/^pLimit's map .*"concurrency"/, () => pLimit(1).map([1], fn, { concurrency: 2 })],
  [/^limit.run .*use "timeout"/, () => createLimiter(1).run(fn, { timeoutMs: 1 })],
  [/^limit.run .*pass { signal }/, () => createLimiter(1).run(fn, new AbortController().signal)],
  [/^limit.map .*"concurrency" to createLimiter/, () => createLimiter(1).map([1], fn, { concurrency: 2 })],
  [/^limit.stream .*use "ordered"/, () => createLimiter(1).stream([1], fn, { orderd: false }).next()],
  [/^redisPermits .*use "leaseTime"/, () => redisPermits(client, 'cap', 1, { leaseTimeMs: 100 })],
  [/^permits.acquire .*use "weight"/, () => acquire({ permits: 1 })],
  [/^createLimiter .*name must be a string/, () => createLimiter({ concurrency: 1, name: 7 })],
])('warns once: %s', async (text, action) => {
  expect(await warningsOf(() => Promise.all([action(), action()]))).toEqual([expect.stringMatching(text)]);
});

test('options that set no cap throw an error that lists those that do', async () => {
  await warningsOf(() => expect(() => createLimiter({ interval: 1 })).toThrow(/concurrency, permits, rate and perKey/));
});

const NAMES =
  'concurrency permits rate perKey maxQueue rejectOnClear name trace weight priority timeout signal key settle';

test.each(`${NAMES} ordered leaseTime retryInterval`.split(' '))('Object.prototype.%s is no option', async (name) => {
  const permits = new Semaphore(1);
  Object.defineProperty(Object.prototype, name, { value: -1, configurable: true, writable: true });
  const results = [];
  const warnings = await warningsOf(async () => {
    try {
      for (const limit of [1, { acquire: () => permits.tryAcquire(), total: 1 }, { rate }].map(createLimiter)) {
        for (const options of [undefined, {}]) {
          results.push(await limit.run(fn, options), ...(await limit.map([0], fn, options)));
          for await (const result of limit.stream([0], fn, options)) results.push(result);
        }
      }
      results.push(await pLimit(1)(fn), await pLimit({ concurrency: 1 })(fn));
      await Promise.all([acquire(), acquire({})]);
    } finally {
      delete Object.prototype[name];
    }
  });
  expect([results, warnings]).toEqual([Array(20).fill(1), []]);
});

test("a TimeoutError has the limiter's name, and with trace the caller's frames", async () => {
  const never = () => deferred().promise;
  const options = { timeout: 1 };
  const limit = createLimiter({ concurrency: 3, maxQueue: 0, name: 'mail', trace: true });
  const send = () => [
    limit.run(never, options),
    limit.map([1], never, options),
    limit.stream([1], never, options).next(),
  ];
  for (const { message, stack } of await Promise.all(send().map(reasonOf))) {
    expect(message).toBe('The task did not finish within 1 ms on Limiter "mail"');
    expect(stack.split('\n')[1]).toMatch(/at send .*options\.test\.js/);
  }
  await flush();
  await expect(limit.onRoom(options)).rejects.toThrow('Limiter "mail"');
  await expect(createLimiter(1).run(never, options)).rejects.toThrow(/within 1 ms$/);
});
