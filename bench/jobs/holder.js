import { parentPort, workerData } from 'node:worker_threads';
import { attach, Semaphore } from 'threadgate';

attach(workerData).acquireSync();
parentPort.postMessage('holding');
new Semaphore(0).acquireSync();
