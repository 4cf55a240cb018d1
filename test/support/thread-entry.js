import { once } from 'node:events';
import { createRequire } from 'node:module';
import { parentPort, workerData } from 'node:worker_threads';
import * as tg from 'threadgate';

const tools = {
  tg,
  require: createRequire(import.meta.url),
  say: (said) => parentPort.postMessage({ said }),
  hear: async () => tg.attach((await once(parentPort, 'message'))[0]),
  /** Blocks the thread until it is terminated. */
  hang: () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0),
};

const body = new Function(`return (${workerData.body})`)();
parentPort.postMessage({ result: await body(tools, tg.attach(workerData.data)) });
