import { fork } from 'node:child_process';
import { once } from 'node:events';
import { createLimiter, TimeoutError } from 'threadgate';
import { redisRate } from 'threadgate/redis';
import { beforeEach, expect, onTestFinished, test } from 'vitest';
import { reasonOf } from '../limiter/helpers.js';
import { clock, mostWithin } from '../support/rates.js';
import { nextEvent, THREE_PACKAGES } from './connect.js';
import { kill, startRedis } from './server.js';

const HOUR = 3_600_000;
const unavailable = { name: 'RedisUnavailableError', code: 'ERR_THREADGATE_REDIS_UNAVAILABLE' };

let redis;
let client;
let admin;

beforeEach(async () => {
  redis = await startRedis();
  [client, admin] = await Promise.all([redis.connect(), redis.admin()]);
});

const hasRoom = (rate, cost) =>
  rate.take({ cost, timeout: 0 }).then(
    () => true,
    (error) => (error instanceof TimeoutError ? false : Promise.reject(error)),
  );

test('processes whose clocks differ by hours keep to one quota, and each exits by itself', async () => {
  const rate = { count: 15, interval: 60 };
  const children = [-5 * HOUR, 0, 3 * HOUR].map((skew, at) => {
    const argument = JSON.stringify({ port: redis.port, rate, skew, from: THREE_PACKAGES[at] });
    const child = fork(new URL('./rate-process.js', import.meta.url), [argument], { execArgv: [] });
    onTestFinished(() => kill(child));
    return child;
  });
  const [reports, exits] = ['message', 'exit'].map((event) => Promise.all(children.map((child) => once(child, event))));
  for (const _ of children) await admin.blpop('ready', 0);
  await admin.rpush('go', 1, 2, 3);
  const grants = (await reports).flatMap(([own]) => own);
  expect(grants).toHaveLength(90);
  expect(mostWithin(grants, rate.interval)).toBeLessThanOrEqual(rate.count);
  expect((await exits).map(([code]) => code)).toEqual([0, 0, 0]);
});

test("a limiter's starts keep to it, by their cost", async () => {
  const limit = createLimiter({ rate: redisRate(client, 'api', { count: 4, interval: 50 }) });
  const before = clock();
  const starts = await limit.map({ length: 8 }, clock, { cost: () => 2 });
  expect(starts.filter((time, at) => time - before < 50 * (at >> 1))).toEqual([]);
});

test('a request that times out or is aborted takes nothing, and the key expires by itself', async () => {
  const rate = redisRate(client, 'api', { count: 3, interval: HOUR });
  await rate.take({ cost: 2 });
  await expect(rate.take({ cost: 2, timeout: 20 })).rejects.toThrow(TimeoutError);
  const stop = new AbortController();
  const waiting = reasonOf(rate.take({ cost: 2, signal: stop.signal }));
  await client.ping();
  stop.abort('enough');
  expect([await waiting, await hasRoom(rate, 1), await hasRoom(rate, 1)]).toEqual(['enough', true, false]);
  expect(await admin.pttl('rate:api')).toBeGreaterThan(HOUR - 60_000);
});

test('a pause holds for every client, and a longer one stands', async () => {
  const [one, other] = [client, await redis.connect()].map((each) => redisRate(each, 'api', { count: 9, interval: 1 }));
  const start = clock();
  await one.pauseFor(80);
  await one.pauseFor(1);
  await other.take();
  expect(clock() - start).toBeGreaterThanOrEqual(79);
});

test("a server's clock that is set back stalls nothing", async () => {
  const rate = redisRate(client, 'api', { count: 1, interval: 30 });
  const [seconds] = await admin.time();
  const later = (Number(seconds) + 3600) * 1e6;
  await admin.hset('rate:api', { last: later, 1: `1 ${later}` });
  const start = clock();
  await rate.take();
  expect(clock() - start).toBeGreaterThanOrEqual(29);
});

test('tasks fail while the server is down, and run again after its restart', async () => {
  const eager = await redis.connect({ maxRetriesPerRequest: 0 });
  const limit = createLimiter({ rate: redisRate(eager, 'api', { count: 2, interval: HOUR }) });
  await limit(() => {});
  await redis.crash();
  expect(await reasonOf(limit(() => {}))).toMatchObject(unavailable);
  const isBack = nextEvent(eager, 'ready');
  await redis.restart();
  await isBack;
  // The server has forgotten the first start.
  expect(await limit.map([1, 2], (n) => n)).toEqual([1, 2]);
  expect(await hasRoom(limit.rate)).toBe(false);
});

test('a grant that is read late is not used', async () => {
  const rate = redisRate(client, 'api', { count: 9, interval: 1000 });
  for (const cost of [0, 0, 0]) await rate.take({ cost });
  const taking = rate.take();
  await new Promise((resolve) => setImmediate(resolve));
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 120);
  await taking;
  expect(await admin.info('commandstats')).toMatch(/cmdstat_eval:calls=[5-9]/);
});

test('bad arguments are refused by name', async () => {
  const good = { count: 2, interval: 10 };
  expect(() => redisRate({}, 'api', good)).toThrow(/^client must/);
  expect(() => redisRate(client, '', good)).toThrow(/^key must/);
  expect(() => redisRate(client, 'api')).toThrow(/^rate must/);
  expect(() => redisRate(client, 'api', { ...good, count: 0 })).toThrow(/^count must/);
  expect(() => redisRate(client, 'api', { ...good, interval: Number.NaN })).toThrow(/^interval must/);
  const rate = redisRate(client, 'api', good);
  for (const cost of [-1, Number.NaN, 3]) await expect(rate.take({ cost })).rejects.toThrow(/^cost must/);
  expect(() => rate.pauseFor(-1)).toThrow(/^ms must/);
  expect(await admin.keys('*')).toEqual([]);
});
