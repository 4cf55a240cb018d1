import { once } from 'node:events';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import { attach, Mutex } from 'threadgate';

if (isMainThread) {
  const mutex = new Mutex(0);
  const worker = new Worker(new URL(import.meta.url), { workerData: mutex });
  await once(worker, 'message');
  worker.unref();
  // Fires only if the wait below keeps the process alive.
  setTimeout(() => worker.postMessage('release'), 5).unref();
  console.log('got', await mutex.withLock(({ value }) => value));
} else {
  const guard = attach(workerData).lockSync();
  parentPort.postMessage('locked');
  parentPort.on('message', () => {
    guard.value = 42;
    guard.unlock();
  });
}
