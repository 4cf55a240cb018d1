// node slept.js <how> <ms>: the system's clock jumps by so many ms while the monotonic one stands still, as in a sleep,
// and then a worker starts. Node poses as a runtime whose threads each have a clock. Prints what the threads saw.
import { once } from 'node:events';
import { performance } from 'node:perf_hooks';
import process from 'node:process';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';

const [how, jump] = isMainThread ? [process.argv[2], Number(process.argv[3])] : [workerData.how, workerData.jump];
if (!process.versions.bun && !process.versions.deno) Object.defineProperty(process.versions, 'deno', { value: '2' });

function wakeUp() {
  const { now } = Date;
  Date.now = () => now() + jump;
}

if (!isMainThread) {
  wakeUp();
  Object.defineProperty(performance, 'timeOrigin', { value: performance.timeOrigin + jump });
}

const startWorker = () => new Worker(new URL(import.meta.url), { workerData: { how, jump } });
// Such a worker inherits nothing from the library.
const stranger = isMainThread && how.includes('stranger') ? startWorker() : undefined;
const { attach, Pool, RateLimit, SharedMap } = await import('threadgate');

const MINUTE = 60_000;

function create() {
  const shared = { quota: new RateLimit({ count: 1, interval: MINUTE }), map: new SharedMap({ capacity: 4 }) };
  shared.quota.takeSync();
  shared.map.setSync('live', 1, { ttl: MINUTE });
  shared.map.setSync('expired', 1, { ttl: 0 });
  return shared;
}

/** What `create` has just made must have all of a minute left on any thread. */
function look({ quota, map }) {
  return [Math.round(quota.delay() / MINUTE), map.has('live'), map.has('expired')].join();
}

export const job = (shared) => look(attach(shared ?? workerData.shared));

async function askPool() {
  const shared = create();
  const pool = new Pool(new URL(import.meta.url), { size: 1, workerData: { how, jump, shared } });
  wakeUp();
  const seen = await pool.run('job', how === 'pool' ? [shared] : [], { timeout: 20_000 });
  const { max } = pool.stats.waitTime;
  await pool.close();
  return max > 0 && max < MINUTE ? seen : `a job waited for ${max} ms`;
}

async function askWorker() {
  const shared = create();
  wakeUp();
  const worker = stranger ?? startWorker();
  worker.postMessage(shared);
  const [answer] = await once(worker, 'message');
  await worker.terminate();
  return how.includes('from') ? look(attach(answer)) : answer;
}

if (isMainThread) (how.startsWith('pool') ? askPool() : askWorker()).then(console.log);
else if (!how.startsWith('pool')) {
  const own = create();
  parentPort.on('message', (shared) => {
    const seen = look(attach(shared));
    // Meeting another thread's primitives must not move the time of its own.
    parentPort.postMessage(how.includes('from') ? own : seen === look(own) ? seen : 'its own have moved');
  });
}
