import { readFileSync } from 'node:fs';
import { redisPermits, redisRate } from 'threadgate/redis';
import { expect, test } from 'vitest';
import { startRedis } from './server.js';

const manual = readFileSync(new URL('../../docs/redis.md', import.meta.url), 'utf8');

/** Each takes every path of its scripts. */
const uses = {
  async redisRate(client) {
    const rate = redisRate(client, 'api', { count: 1, interval: 30 });
    await rate.take();
    await rate.take();
    await rate.pauseFor(1);
  },
  async redisPermits(client) {
    const permits = redisPermits(client, 'cap', 2);
    const lease = await permits.acquire({ weight: 2 });
    const refusal = await permits.acquire({ timeout: 0 }).catch((error) => error);
    await lease.release();
    if (refusal.name !== 'TimeoutError') throw refusal;
    await (await permits.acquire({ timeout: 0 })).release();
  },
};

test.each(Object.keys(uses))('%s needs the commands that the manual lists, and no other', async (name) => {
  const rules = manual.match(new RegExp(`^\\| \`${name}\` \\| \`(~.*)\` \\|`, 'm'))[1].split(' ');
  const redis = await startRedis();
  const admin = await redis.admin();
  const worksWith = async (allowed) => {
    await Promise.all([admin.flushall(), admin.script('FLUSH'), admin.acl('LOG', 'RESET')]);
    await admin.acl('SETUSER', 'app', 'reset', 'on', '>secret', ...allowed);
    const client = await redis.connect({
      username: 'app',
      password: 'secret',
      enableReadyCheck: false,
      disableClientInfo: true,
    });
    const hasEnded = await uses[name](client).then(
      () => true,
      () => false,
    );
    return hasEnded && (await admin.acl('LOG')).length === 0;
  };
  expect(await worksWith(rules)).toBe(true);
  for (const rule of rules) expect(await worksWith(rules.filter((other) => other !== rule)), rule).toBe(false);
});
