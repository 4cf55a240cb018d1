// One of the processes that share a cap. `work` runs weighted tasks and counts them in Redis; `hold` never releases.
import { setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { createLimiter } from 'threadgate';
import { redisPermits } from 'threadgate/redis';

const { role, port, count, leaseTime } = JSON.parse(process.argv[2]);
const client = new Redis({ host: '127.0.0.1', port });
const limit = createLimiter(redisPermits(client, 'cap', count, { leaseTime }));

if (role === 'hold') {
  await limit.run(() => new Promise(() => process.send('holding')), { weight: count });
} else {
  await client.rpush('ready', 1);
  await client.blpop('go', 0);
  const task = async (weight) => {
    const inside = await client.incrby('inside', weight);
    await sleep(3);
    await client.decrby('inside', weight);
    return inside;
  };
  const weights = Array.from({ length: 30 }, (_, index) => 1 + (index % 3));
  process.send(await Promise.all(weights.map((weight) => limit.run(() => task(weight), { weight }))));
  await client.quit();
}
