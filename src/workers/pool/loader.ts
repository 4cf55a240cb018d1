// The entry point of a worker whose pool was given the URL or path of a job module.
import '../runtime/install.js';
import '../../sync/support/dispose.js';
import { workerData } from 'node:worker_threads';
import { adviceOn, importJobs } from '../runtime/import-jobs.js';
import { awaitWelcome } from '../runtime/threads.node.js';
import { Runner } from './runner.js';
import { thisWorker } from './this-worker.js';
import { packThrown } from './thrown.js';

thisWorker.isLoading = true;
// Taken before the module loads, so that a listener of the module's own cannot get it instead.
const welcome = await awaitWelcome();
try {
  const exported = await importJobs(workerData as string);
  new Runner(thisWorker.jobs ?? exported, welcome).start();
} catch (error) {
  welcome.port.postMessage({ loadError: packThrown(error), advice: adviceOn(workerData as string, error) });
  // The pool ends this worker once it has the reason. An exit of our own could overtake the message.
  welcome.port.onmessage = () => {};
}
