// One of the processes that share a quota. Its own wall clock is `skew` ms off.
import { clock } from '../support/rates.js';
import { connect } from './connect.js';

const { port, rate, skew, from } = JSON.parse(process.argv[2]);
const { now } = Date;
Date.now = () => now() + skew;
Object.defineProperty(performance, 'timeOrigin', { value: performance.timeOrigin + skew });

const { redisRate } = await import('threadgate/redis');
const [client, admin] = await Promise.all([connect({ port }, from), connect({ port }, 'ioredis')]);
const quota = redisRate(client, 'api', rate);
await admin.rpush('ready', 1);
await admin.blpop('go', 0);
const grants = [];
for (let n = 0; n < 30; n++) {
  const [before, cost] = [clock(), 1 + (n % 2)];
  await quota.take({ cost });
  grants.push([before, clock(), cost]);
}
process.send(grants);
await Promise.all([client.quit(), admin.quit()]);
