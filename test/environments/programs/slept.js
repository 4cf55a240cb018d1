// node slept.js <how> <ms>: the machine sleeps for so many ms, and then a worker starts. Prints what the threads saw.
import { once } from 'node:events';
import process from 'node:process';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import { wakeUp } from './wake-up.js';

const [how, jump] = isMainThread ? [process.argv[2], Number(process.argv[3])] : [workerData.how, workerData.jump];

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
  const execArgv = ['--import', new URL('./wake-up.js', import.meta.url).href];
  const pool = new Pool(new URL(import.meta.url), { size: 1, execArgv, workerData: { how, jump, shared } });
  wakeUp(jump);
  const seen = await pool.run('job', how === 'pool' ? [shared] : [], { timeout: 20_000 });
  const { max } = pool.stats.waitTime;
  await pool.close();
  return max > 0 && max < MINUTE ? seen : `a job waited for ${max} ms`;
}

async function askWorker() {
  const shared = create();
  wakeUp(jump);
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
