// A worker between the main thread and a holder. It loads the library only if it is asked to.
import { parentPort, Worker, workerData } from 'node:worker_threads';

if (workerData.loadsLibrary) await import('threadgate');
const child = new Worker(new URL('./holder.js', import.meta.url), { workerData: workerData.things });
child.on('message', (message) => parentPort.postMessage(message));
child.on('exit', () => parentPort.postMessage('child gone'));
parentPort.on('message', (order) => {
  if (order === 'exit') process.exit();
  else if (order === 'terminate child') child.terminate();
  else child.postMessage('process.exit');
});
