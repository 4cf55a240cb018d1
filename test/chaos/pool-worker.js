import { parentPort, workerData } from 'node:worker_threads';
import { attach, expose } from 'threadgate';
import { jobsOf } from './pool-jobs.js';

let isFirst = true;

function onStart() {
  if (isFirst) parentPort.postMessage('has run a job');
  isFirst = false;
}

expose({ ...jobsOf(attach(workerData), onStart), tearDown: () => parentPort.postMessage('ends in good order') });
