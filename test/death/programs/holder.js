// A worker that takes all the things that it is given, says so, and stays until it is told how to die.
import { parentPort, workerData } from 'node:worker_threads';
import { attach } from 'threadgate';
import { deaths } from '../../support/dying.js';
import { onAll } from '../../support/holds.js';

parentPort.on('message', (message) => {
  if (typeof message === 'string') return deaths[message]();
  onAll(attach(message), 'take');
  parentPort.postMessage('holding');
});
if (workerData) parentPort.emit('message', workerData);
