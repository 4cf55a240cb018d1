// One of the processes that share a quota. Its own wall clock is `skew` ms off.
import { Redis } from 'ioredis';
import { clock } from '../support/rates.js';

const { port, rate, skew } = JSON.parse(process.argv[2]);
const { now } = Date;
Date.now = () => now() + skew;
Object.defineProperty(performance, 'timeOrigin', { value: performance.timeOrigin + skew });

const { redisRate } = await import('threadgate/redis');
const client = new Redis({ host: '127.0.0.1', port });
const quota = redisRate(client, 'api', rate);
await client.rpush('ready', 1);
await client.blpop('go', 0);
const grants = [];
for (let n = 0; n < 30; n++) {
  const [before, cost] = [clock(), 1 + (n % 2)];
  await quota.take({ cost });
  grants.push([before, clock(), cost]);
}
process.send(grants);
await client.quit();
