import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { createLimiter } from 'threadgate';
import { redisPermits } from 'threadgate/redis';
import { beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { nextEvent } from './connect.js';
import { startRedis } from './server.js';

const KEY = 'semaphore:cap';
/** Outlasts the test, so that no permit comes back by itself. */
const long = { leaseTime: 600_000 };

let redis;
let client;
let admin;

beforeEach(async () => {
  redis = await startRedis();
  [client, admin] = await Promise.all([redis.connect(), redis.admin()]);
});

/** A relay to the test's Redis, which breaks the connection in place of the next reply after `dropReply()`. */
async function startRelay() {
  let drops = 0;
  const server = createServer((near) => {
    const far = connect(redis.port, '127.0.0.1');
    for (const socket of [near, far]) socket.on('error', () => {}).on('close', () => near.destroy() && far.destroy());
    near.pipe(far).on('data', (reply) => (drops > 0 && drops-- ? near.destroy() : near.write(reply)));
  });
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  onTestFinished(() => void server.close());
  return { port: server.address().port, dropReply: () => drops++ };
}

test.each([undefined, 0])('a grant whose reply was lost still has an owner, with timeout %s', async (timeout) => {
  const { port, dropReply } = await startRelay();
  const own = await redis.connect({ port });
  const permits = redisPermits(own, 'cap', 1, long);
  // Redis now knows the script, so that the dropped reply is a grant.
  await (await permits.acquire()).release();
  const reconnected = nextEvent(own, 'reconnecting');
  dropReply();
  const lease = await permits.acquire({ timeout });
  await Promise.all([reconnected, lease.release()]);
  expect(await admin.zcard(KEY)).toBe(0);
});

test('a client with stringNumbers is granted, refused and renewed like any other', async () => {
  const permits = redisPermits(await redis.connect({ stringNumbers: true }), 'cap', 1, { leaseTime: 1000 });
  const lease = await permits.acquire({ timeout: 0 });
  await expect(permits.acquire({ timeout: 1200 })).rejects.toThrow('No permits');
  expect(lease.signal.aborted).toBe(false);
  await lease.release();
  expect(await admin.zcard(KEY)).toBe(0);
});

test.each(['returns', 'throws'])('a synchronous task that outlasts its lease and %s has lost it', async (end) => {
  const task = createLimiter(redisPermits(client, 'cap', 1, { leaseTime: 600 }))(() => {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 650);
    if (end === 'throws') throw new Error('too late');
  });
  await expect(task).rejects.toMatchObject({ name: 'LeaseLostError' });
});

test('polling goes on under fake timers, and a timeout follows them', async () => {
  const permits = redisPermits(client, 'cap', 1, long);
  const first = await permits.acquire();
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] });
  onTestFinished(() => vi.useRealTimers());
  await expect(permits.acquire({ timeout: 0 })).rejects.toThrow('No permits');
  const [timed, endless] = [permits.acquire({ timeout: 60_000 }), permits.acquire()];
  vi.runAllTimers();
  await expect(timed).rejects.toThrow('No permits');
  await first.release();
  await (await endless).release();
});
