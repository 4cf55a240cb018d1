import { parentPort, workerData } from 'node:worker_threads';

const { module, name, data, gate, threads } = workerData;
const part = (await import(module))[name](data);
let arrivals = 0;

parentPort.on('message', async (argument) => {
  // Everybody starts together, or the first could finish before the last has begun.
  arrivals += threads;
  Atomics.add(gate, 0, 1);
  Atomics.notify(gate, 0);
  for (let seen = Atomics.load(gate, 0); seen < arrivals; seen = Atomics.load(gate, 0)) Atomics.wait(gate, 0, seen);
  parentPort.postMessage(await part(argument));
});
parentPort.postMessage('ready');
