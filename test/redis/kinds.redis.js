// Each kind of client that node-redis can make, in each major version, on one key with an ioredis client.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Cluster } from 'ioredis';
import * as v6 from 'redis';
import * as v4 from 'redis-4';
import * as v5 from 'redis-5';
import { TimeoutError } from 'threadgate';
import { redisPermits, redisRate } from 'threadgate/redis';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { reasonOf } from '../limiter/helpers.js';
import { HOST, nextEvent, quiet } from './connect.js';
import { closeAfterTest, freePort, launch, startRedis } from './server.js';

const HOUR = 3_600_000;
const VERSIONS = { 4: v4, 5: v5, 6: v6 };
const at = (port) => ({ socket: { host: HOST, port } });
const uses = [
  (client) => redisPermits(client, 'cap', 1).acquire(),
  (client) => redisRate(client, 'api', { count: 1, interval: 1 }).take(),
];

async function opened(client) {
  await quiet(client).connect();
  return closeAfterTest(client);
}

function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'threadgate-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return folder;
}

/** Checks that what either client takes of a cap or a rate is missing for the other. */
async function expectShared(client, other, key = 'shared') {
  const now = { timeout: 0 };
  const caps = [client, other].map((each) => redisPermits(each, key, 3));
  for (const [one, two] of [caps, caps.toReversed()]) {
    const lease = await one.acquire({ weight: 2, ...now });
    await expect(two.acquire({ weight: 2, ...now })).rejects.toThrow(TimeoutError);
    await lease.release();
    await (await two.acquire({ weight: 3, ...now })).release();
  }
  const rates = [client, other].map((each) => redisRate(each, key, { count: 3, interval: HOUR }));
  for (const rate of rates) await rate.take(now);
  for (const rate of rates) await expect(rate.take({ cost: 2, ...now })).rejects.toThrow(TimeoutError);
  await rates[0].take(now);
}

async function expectClosed(client) {
  for (const use of uses) {
    expect(await reasonOf(use(client))).toMatchObject({
      name: 'RedisUnavailableError',
      message: expect.stringContaining('the client is closed, or its connect() has not been called'),
    });
  }
}

describe.each(Object.entries(VERSIONS))('version %s', (version, { createClient, createClientPool, RESP_TYPES }) => {
  test('a client works only between its connect() and its close', async () => {
    const redis = await startRedis();
    const client = createClient(at(redis.port));
    const early = redisPermits(client, 'early', 1);
    await expectClosed(client);
    await expectShared(await opened(client), await redis.admin());
    const lease = await early.acquire();
    await client.quit();
    await expectClosed(client);
    await lease.release();
  });

  test('a command whose connection breaks is sent again', async () => {
    const redis = await startRedis();
    const [client, admin] = await Promise.all([opened(createClient(at(redis.port))), redis.admin()]);
    const id = await client.clientId();
    // The script waits behind this command until the connection is killed.
    const blocked = reasonOf(client.blPop('nothing', 0));
    const sent = vi.spyOn(client, 'eval');
    const taking = uses[1](client);
    while (sent.mock.calls.length === 0) await undefined;
    // The client writes in an immediate, which comes before this one.
    await new Promise(setImmediate);
    await admin.client('KILL', 'ID', id);
    await Promise.all([blocked, taking]);
    expect(sent).toHaveBeenCalledTimes(2);
  });

  if (version === '4') {
    test('legacyMode works', async () => {
      const redis = await startRedis();
      const client = await opened(createClient({ ...at(redis.port), legacyMode: true }));
      // In 4.6.0 this method is broken.
      client.v4.eval = undefined;
      await expectShared(client, await redis.admin());
    });
    return;
  }

  test.each([2, 3])('RESP %d works, also with a type mapping', async (RESP) => {
    const redis = await startRedis();
    const [client, admin] = await Promise.all([opened(createClient({ ...at(redis.port), RESP })), redis.admin()]);
    await expectShared(client, admin);
    const mapping = { [RESP_TYPES.NUMBER]: String, [RESP_TYPES.BLOB_STRING]: Buffer };
    await expectShared(client.withTypeMapping(mapping), admin, 'mapped');
  });

  test('a pool works once it is connected', async () => {
    const redis = await startRedis();
    const pool = createClientPool(at(redis.port), { minimum: 2 });
    await expectClosed(pool);
    await expectShared(await opened(pool), await redis.admin());
  });
});

test('a keyPrefix gives the same keys as that of ioredis', async () => {
  const redis = await startRedis();
  const clients = await Promise.all(['redis', 'ioredis'].map((from) => redis.connect({ keyPrefix: 'app:' }, from)));
  await expectShared(...clients);
  expect(await (await redis.admin()).keys('*')).toEqual(['app:rate:shared']);
});

test("version 5's command timeout is named, although its error has no message", async () => {
  const redis = await startRedis();
  const client = await redis.connect({ commandOptions: { timeout: 50 } }, 'redis-5');
  await Promise.all([nextEvent(client, 'reconnecting'), redis.crash()]);
  await expect(uses[1](client)).rejects.toThrow(/^Redis could not be asked for the rate "api": .*Timeout/);
});

test('a cluster of each version finds the node of each key', async () => {
  const busPorts = [await freePort(), await freePort()];
  const nodes = [];
  for (const busPort of busPorts) {
    const flags = ['--cluster-enabled', 'yes', '--cluster-port', `${busPort}`, '--cluster-announce-ip', HOST];
    nodes.push(await startRedis(flags, scratchFolder()));
  }
  const admins = await Promise.all(nodes.map((node) => node.admin()));
  await Promise.all(admins.map((admin, n) => admin.cluster('ADDSLOTSRANGE', n * 8192, n * 8192 + 8191)));
  await admins[0].cluster('MEET', HOST, nodes[1].port, busPorts[1]);
  await Promise.all(nodes.map((node) => node.logged('Cluster state changed: ok')));

  const other = closeAfterTest(new Cluster([{ host: HOST, port: nodes[0].port }]));
  for (const [version, { createCluster }] of Object.entries(VERSIONS)) {
    const cluster = createCluster({ rootNodes: [at(nodes[0].port)] });
    await expectClosed(cluster);
    await opened(cluster);
    for (const key of ['a', 'b', 'c', 'd']) await expectShared(cluster, other, `${key}${version}`);
  }
  for (const admin of admins) {
    expect(await admin.dbsize()).toBeGreaterThan(0);
    expect(await admin.info('errorstats')).not.toContain('MOVED');
  }
});

test('a sentinel of each version works once it is connected', async () => {
  const [redis, port, folder] = [await startRedis(), await freePort(), scratchFolder()];
  const settings = join(folder, 'sentinel.conf');
  writeFileSync(settings, `sentinel monitor main ${HOST} ${redis.port} 1\n`);
  await launch(port, [settings, '--sentinel'], folder).logged('+monitor');
  for (const version of [5, 6]) {
    const sentinel = VERSIONS[version].createSentinel({ name: 'main', sentinelRootNodes: [{ host: HOST, port }] });
    await expectClosed(sentinel);
    await expectShared(await opened(sentinel), await redis.admin(), `version ${version}`);
  }
});

test.each([
  ['legacy()', () => v6.createClient().legacy(), /client itself, and not its legacy\(\)/],
  ['multi()', () => v6.createClient().multi(), /client itself, .* multi\(\)/],
  ['v4', () => v4.createClient({ legacyMode: true }).v4, /client itself, .* v4/],
  ['a client of version 3', () => ({ evalsha: () => true, EVALSHA: () => true }), /version 4 or later/],
  ['a promise', () => Promise.resolve(v6.createClient()), /got a promise: await it/],
  ['a URL', () => 'redis://host', /redis package or of ioredis, got "redis:/],
  ['nothing', () => undefined, /redis package or of ioredis, got undefined/],
])('%s is refused as the client', (_, make, message) => {
  const refusal = expect.objectContaining({ name: 'TypeError', message: expect.stringMatching(message) });
  for (const use of uses) expect(() => use(make())).toThrow(refusal);
});
