// One of the processes that share a cap. `work` runs weighted tasks and counts them in Redis; `hold` never releases.
import { setTimeout as sleep } from 'node:timers/promises';
import { createLimiter } from 'threadgate';
import { redisPermits } from 'threadgate/redis';
import { connect } from './connect.js';

const { role, port, count, leaseTime, from } = JSON.parse(process.argv[2]);
const [client, admin] = await Promise.all([connect({ port }, from), connect({ port }, 'ioredis')]);
const limit = createLimiter(redisPermits(client, 'cap', count, { leaseTime }));

if (role === 'hold') {
  await limit.run(() => new Promise(() => process.send('holding')), { weight: count });
} else {
  await admin.rpush('ready', 1);
  await admin.blpop('go', 0);
  const task = async (weight) => {
    const inside = await admin.incrby('inside', weight);
    await sleep(3);
    await admin.decrby('inside', weight);
    return inside;
  };
  const weights = Array.from({ length: 30 }, (_, index) => 1 + (index % 3));
  process.send(await Promise.all(weights.map((weight) => limit.run(() => task(weight), { weight }))));
  await Promise.all([client.quit(), admin.quit()]);
}
