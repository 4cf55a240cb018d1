// One of the threads that share a cap. `work` runs weighted tasks and reports the most weight it saw; `hold` never ends.
import { setImmediate } from 'node:timers/promises';
import { parentPort, workerData } from 'node:worker_threads';
import { attach, createLimiter } from 'threadgate';

const { role, slots, inside, start } = attach(workerData);
const limit = createLimiter(slots);

if (role === 'hold') {
  limit.run(() => new Promise(() => parentPort.postMessage('holding')), { weight: 2 });
  // Its pending request keeps the thread alive, and dies with it.
  limit(() => {});
} else {
  parentPort.postMessage('ready');
  (await start.acquire()).release();
  const task = async (weight) => {
    const seen = Atomics.add(inside, 0, weight) + weight;
    await setImmediate();
    Atomics.sub(inside, 0, weight);
    return seen;
  };
  const weights = Array.from({ length: 200 }, (_, index) => 1 + (index % 3));
  const seen = await Promise.all(weights.map((weight) => limit.run(() => task(weight), { weight })));
  parentPort.postMessage(Math.max(...seen));
}
