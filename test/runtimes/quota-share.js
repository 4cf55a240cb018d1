// node [--require ./test/support/coarse-timers.cjs] test/runtimes/quota-share.js
// Prints the share of a RateLimit's quota that one caller gets who wants all of it.
import { RateLimit } from 'threadgate';

const COUNT = 10;
const DURATION = 4000;

async function share(interval, method) {
  const quota = new RateLimit({ count: COUNT, interval });
  const takeAll = async () => {
    for (let taken = 0; taken < COUNT; taken++) await quota[method]();
  };
  // An unused quota is free at once, so that one does not count.
  await takeAll();
  const start = performance.now();
  let rounds = 0;
  for (; performance.now() - start < DURATION; rounds++) await takeAll();
  return `${method} ${Math.round((100 * rounds * interval) / (performance.now() - start))}%`;
}

for (const interval of [10, 50, 100, 250, 1000]) {
  console.log(`${interval} ms: ${await share(interval, 'take')}, ${await share(interval, 'takeSync')}`);
}
