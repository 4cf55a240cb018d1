// Prints what a terminated worker still holds, when the worker was started before the library was loaded.
import { once } from 'node:events';
import { Worker } from 'node:worker_threads';

const worker = new Worker(new URL('./holder.js', import.meta.url));
await once(worker, 'online');
const { watchWorker } = await import('threadgate');
const { createAll, stillHeld } = await import('../../support/holds.js');

const things = createAll();
if (process.argv[2] === 'watched') watchWorker(worker);
worker.postMessage(things);
await once(worker, 'message');
if (process.argv[2] === 'watched') worker.terminate();
else worker.postMessage('process.exit');
await once(worker, 'exit');
console.log(JSON.stringify(stillHeld(things)));
