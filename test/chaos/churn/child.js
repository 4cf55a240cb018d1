import { parentPort, workerData } from 'node:worker_threads';
import { deaths } from '../../support/dying.js';

const { things, way } = workerData;
if (things !== undefined) {
  const { attach } = await import('threadgate');
  const { createAll, onAll } = await import('../../support/holds.js');
  const { 'a running Once': once, 'a Mutex': mutex, 'a write lock': lock } = attach(things);
  // Finishing the Once would leave later threads nothing to hold.
  await Promise.all(onAll({ ...things, 'a running Once': createAll()['a running Once'] }, 'need'));
  await once.call(() => Promise.reject()).catch(() => {});
  mutex.clearPoison();
  lock.clearPoison();
  if (way !== 'release') onAll(things, 'take');
  // Primitives made here must be freed too, once the parent has dropped them.
  parentPort.postMessage(createAll());
} else {
  parentPort.postMessage('ready');
}
// Not awaited, since a module that never finishes would not count as just ending.
deaths[way]?.();
