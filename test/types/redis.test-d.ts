import type { Cluster, Redis } from 'ioredis';
import * as v6 from 'redis';
import * as v4 from 'redis-4';
import * as v5 from 'redis-5';
import type { PermitSource } from 'threadgate';
import { type RedisRate, redisPermits, redisRate } from 'threadgate/redis';
import { expectTypeOf, test } from 'vitest';

declare const ioredis: Redis;
declare const ioredisCluster: Cluster;
const rate = { count: 1, interval: 1 };
const sentinel = { name: 'main', sentinelRootNodes: [] };

test('both functions take a client of either package', () => {
  for (const client of [ioredis, ioredisCluster, v6.createClient()]) {
    expectTypeOf(redisPermits(client, 'cap', 1)).toEqualTypeOf<PermitSource>();
    expectTypeOf(redisRate(client, 'api', rate)).toEqualTypeOf<RedisRate>();
  }
});

test('every kind of client of node-redis fits', () => {
  redisRate(v4.createClient({ legacyMode: true }), 'api', rate);
  redisRate(v4.createCluster({ rootNodes: [] }), 'api', rate);
  redisRate(v5.createClient({ RESP: 3 }), 'api', rate);
  redisRate(v5.createCluster({ rootNodes: [] }), 'api', rate);
  redisRate(v5.createClientPool(), 'api', rate);
  redisRate(v5.createSentinel(sentinel), 'api', rate);
  redisRate(v6.createClient({ RESP: 2 }).withTypeMapping({ [v6.RESP_TYPES.NUMBER]: String }), 'api', rate);
  redisRate(v6.createCluster({ rootNodes: [] }), 'api', rate);
  redisRate(v6.createClientPool(), 'api', rate);
  redisRate(v6.createSentinel(sentinel), 'api', rate);
});

test('a stand-in for an ioredis client may be written in place', () => {
  const { get, set, zrem } = ioredis;
  redisPermits({ eval: async (..._args) => 1, evalsha: async (_sha) => 1, get, set, zrem }, 'cap', 1);
});

test('what is no client does not fit', () => {
  // @ts-expect-error the promise must be awaited
  redisPermits(v6.createClient().connect(), 'cap', 1);
  // @ts-expect-error its methods take callbacks
  redisPermits(v6.createClient().legacy(), 'cap', 1);
  // @ts-expect-error a transaction only collects commands
  redisPermits(v6.createClient().multi(), 'cap', 1);
  // @ts-expect-error a URL is no client
  redisPermits('redis://host', 'cap', 1);
});
