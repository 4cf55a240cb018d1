import { fork } from 'node:child_process';
import { getEventListeners, once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { createLimiter, ThreadgateError, TimeoutError } from 'threadgate';
import { redisPermits } from 'threadgate/redis';
import { beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { reasonOf } from '../limiter/helpers.js';
import { EVALSHA, nextEvent, THREE_PACKAGES } from './connect.js';
import { kill, startRedis } from './server.js';

const KEY = 'semaphore:cap';
const leaseTime = 1000;
const unavailable = { name: 'RedisUnavailableError', code: 'ERR_THREADGATE_REDIS_UNAVAILABLE' };
const lost = { name: 'LeaseLostError', code: 'ERR_THREADGATE_LEASE_LOST' };

let redis;
let client;
let admin;

beforeEach(async () => {
  redis = await startRedis();
  [client, admin] = await Promise.all([redis.connect(), redis.admin()]);
});

function startProcess(settings) {
  const argument = JSON.stringify({ port: redis.port, ...settings });
  const child = fork(new URL('./process.js', import.meta.url), [argument], { execArgv: [] });
  onTestFinished(() => kill(child));
  return child;
}

/** Starts a task that runs until its signal aborts. Returns once it has started. */
async function occupy(limit) {
  let outcome;
  const signal = await new Promise((resolve) => {
    outcome = reasonOf(
      limit.run((context) => {
        resolve(context.signal);
        return once(context.signal, 'abort');
      }),
    );
  });
  return { signal, outcome };
}

describe('across processes', () => {
  test('the cap holds with weights, and each process exits by itself', async () => {
    const children = THREE_PACKAGES.map((from) => startProcess({ role: 'work', count: 4, from }));
    const reports = Promise.all(children.map((child) => once(child, 'message')));
    const exits = Promise.all(children.map((child) => once(child, 'exit')));
    for (const _ of children) await admin.blpop('ready', 0);
    await admin.rpush('go', 1, 2, 3);
    const seen = (await reports).flatMap(([inside]) => inside);
    expect(seen).toHaveLength(90);
    expect(Math.max(...seen)).toBeLessThanOrEqual(4);
    expect((await exits).map(([code]) => code)).toEqual([0, 0, 0]);
    expect(await admin.zcard(KEY)).toBe(0);
  });

  test("a live process keeps its permits past the lease time, and a killed one's return", async () => {
    const child = startProcess({ role: 'hold', count: 2, leaseTime });
    await once(child, 'message');
    const permits = redisPermits(client, 'cap', 2, { leaseTime });
    await expect(permits.acquire({ timeout: 1.5 * leaseTime })).rejects.toThrow(TimeoutError);
    await kill(child);
    expect(await createLimiter(permits).run(() => 'ran', { weight: 2 })).toBe('ran');
  });
});

describe('waiting', () => {
  test("goes on past redis-semaphore's 10 s", async () => {
    const permits = redisPermits(client, 'cap', 1, { leaseTime: 600_000 });
    const first = await permits.acquire();
    const second = permits.acquire();
    await expect(permits.acquire({ timeout: 0 })).rejects.toThrow(TimeoutError);
    vi.setSystemTime(Date.now() + 60_000);
    onTestFinished(() => vi.useRealTimers());
    await expect(permits.acquire({ timeout: 50 })).rejects.toThrow(TimeoutError);
    await first.release();
    await (await second).release();
  });

  test('timeout 0 tries once, and a second release frees nothing', async () => {
    const permits = redisPermits(client, 'cap', 2);
    const [a, b] = await Promise.all([permits.acquire({ timeout: 0 }), permits.acquire({ timeout: 0 })]);
    await expect(permits.acquire({ timeout: 0 })).rejects.toThrow(TimeoutError);
    await a.release();
    await a.release();
    expect(await admin.zcard(KEY)).toBe(1);
    await b.release();
  });

  test('requests of one source go in order, whatever their weight', async () => {
    const permits = redisPermits(client, 'cap', 3);
    const first = await permits.acquire();
    const order = [];
    const all = [3, 1].map(async (weight) => {
      const lease = await permits.acquire({ weight });
      order.push(weight);
      await lease.release();
    });
    await expect(permits.acquire({ timeout: 50 })).rejects.toThrow(TimeoutError);
    await Promise.all([first.release(), ...all]);
    expect(order).toEqual([3, 1]);
  });

  test.for(['abort', 'timeout'])('a grant that arrives after the %s is given back', async (how) => {
    // The lease outlasts the test, so only a release can let the last request through.
    const permits = redisPermits(client, 'cap', 1, { leaseTime: 600_000 });
    const controller = new AbortController();
    const sent = vi.spyOn(client, EVALSHA);
    redis.freeze();
    const request = reasonOf(permits.acquire({ signal: controller.signal, timeout: how === 'abort' ? Infinity : 20 }));
    await sleep(0);
    expect(sent).toHaveBeenCalledOnce();
    if (how === 'abort') controller.abort('stop');
    expect(await request).toEqual(how === 'abort' ? 'stop' : expect.any(TimeoutError));
    expect(getEventListeners(controller.signal, 'abort')).toEqual([]);
    redis.thaw();
    await (await permits.acquire()).release();
  });

  test('the largest count and weight work, and a weight above the count holds up nobody', async () => {
    await createLimiter(redisPermits(client, 'wide', 2 ** 31 - 1)).run(() => {}, { weight: 3900 });
    const limit = createLimiter(redisPermits(client, 'cap', 2));
    const outcomes = await Promise.allSettled([limit.run(() => {}, { weight: 3 }), limit(() => 'ran')]);
    expect(outcomes).toMatchObject([{ reason: expect.any(RangeError) }, { value: 'ran' }]);
    expect(await admin.dbsize()).toBe(0);
  });
});

describe('an outage', () => {
  test.for([
    ['crash', {}],
    ['crash', { enableOfflineQueue: false }],
    ['freeze', {}],
  ])('by %s with %o aborts what runs, starts nothing, and passes', async ([how, options]) => {
    const own = await redis.connect(options);
    const limit = createLimiter(redisPermits(own, 'cap', 5, { leaseTime }));
    const { signal, outcome } = await occupy(limit);
    await redis[how]();
    const fn = vi.fn();
    const errors = await Promise.all(Array.from({ length: 200 }, () => reasonOf(limit(fn))));
    for (const error of errors) expect(error).toMatchObject(unavailable);
    expect(errors[0]).toBeInstanceOf(ThreadgateError);
    expect(await outcome).toMatchObject(lost);
    expect([signal.reason, fn.mock.calls]).toEqual([await outcome, []]);
    await limit.onIdle();

    if (how === 'freeze') redis.thaw();
    else await Promise.all([redis.restart(), nextEvent(own, 'ready')]);
    // Two round trips: a script that the server does not know is sent a second time.
    await own.ping();
    await own.ping();
    expect(await limit.run(() => 'ran', { weight: 5 })).toBe('ran');
  });

  test('of one client aborts its task before another gets the permit', async () => {
    const own = await redis.connect();
    const { signal } = await occupy(createLimiter(redisPermits(own, 'cap', 1, { leaseTime })));
    await own.disconnect();
    const rival = createLimiter(redisPermits(client, 'cap', 1, { leaseTime }));
    expect(await rival(() => signal.reason)).toMatchObject({ ...lost, cause: expect.any(Error) });
  });

  test('of one renewal loses nothing', async () => {
    const lease = await redisPermits(client, 'cap', 1, { leaseTime }).acquire();
    vi.spyOn(client, EVALSHA).mockRejectedValueOnce(new Error('blip'));
    const rival = redisPermits(await redis.connect(), 'cap', 1, { leaseTime });
    await expect(rival.acquire({ timeout: 1.2 * leaseTime })).rejects.toThrow(TimeoutError);
    expect(lease.signal.aborted).toBe(false);
    await lease.release();
  });

  test('that loses the key aborts the task', async () => {
    const { outcome } = await occupy(createLimiter(redisPermits(client, 'cap', 1, { leaseTime })));
    await admin.del(KEY);
    expect(await outcome).toMatchObject({ ...lost, message: expect.stringContaining('no longer has it') });
  });
});

test('bad input is named', async () => {
  expect(() => redisPermits({}, 'cap', 1)).toThrow(/client .* got an object/);
  expect(() => redisPermits(client, '', 1)).toThrow(/key .* got ""/);
  expect(() => redisPermits(client, 'cap', 0)).toThrow(/count .* got 0/);
  expect(() => redisPermits(client, 'cap', 1, { leaseTime: 5 })).toThrow(/leaseTime .* got 5/);
  expect(() => redisPermits(client, 'cap', 1, { retryInterval: '1' })).toThrow(/retryInterval .* got "1"/);
  await expect(redisPermits(client, 'cap', 5000).acquire({ weight: 3901 })).rejects.toThrow(/weight .* got 3901/);
  expect(await reasonOf(redisPermits(client, 'cap', 1).acquire({ signal: AbortSignal.abort('no') }))).toBe('no');
  expect(await admin.dbsize()).toBe(0);
});

describe('onIdle', () => {
  test.for(['clearQueue', 'abort', 'a wrapped source'])('waits for a request that is on its way: %s', async (how) => {
    const own = await redis.connect();
    const permits = redisPermits(own, 'cap', 1, { leaseTime: 600_000 });
    const limit = createLimiter(how === 'a wrapped source' ? { acquire: (terms) => permits.acquire(terms) } : permits);
    // Once Redis knows the script, one command takes the permit.
    await limit(() => {});
    const controller = new AbortController();
    const sent = vi.spyOn(own, EVALSHA);
    reasonOf(limit.run(() => {}, { signal: controller.signal }));
    while (sent.mock.calls.length === 0) await undefined;
    if (how === 'abort') controller.abort();
    else limit.clearQueue();
    await limit.onIdle();
    await own.quit();
    expect(await admin.zcard(KEY)).toBe(0);
  });

  test('waits for what a failed request took', async () => {
    const own = await redis.connect();
    const send = own.eval.bind(own);
    vi.spyOn(own, 'eval').mockImplementationOnce((...args) => send(...args).then(() => Promise.reject(new Error())));
    const limit = createLimiter(redisPermits(own, 'cap', 1, { leaseTime: 600_000 }));
    expect(await reasonOf(limit(() => {}))).toMatchObject(unavailable);
    await limit.onIdle();
    await own.quit();
    expect(await admin.zcard(KEY)).toBe(0);
  });
});

test.for([0.6, 1.2])('a thread that is busy for %d of leaseTime is no outage', async (share) => {
  const limit = createLimiter(redisPermits(client, 'cap', 2, { leaseTime }));
  const sent = vi.spyOn(client, EVALSHA);
  const all = limit.map([1, 2, 3], () => admin.zcard(KEY));
  while (sent.mock.calls.length === 0) await undefined;
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, share * leaseTime);
  expect((await all).map((held) => held > 0)).toEqual([true, true, true]);
});
