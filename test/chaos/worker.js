import { parentPort, workerData } from 'node:worker_threads';
import { attach } from 'threadgate';
import { Actor } from './actor.js';

const { loads, lanes, ...identity } = attach(workerData);
for (const entry of loads) entry.load = (await import(entry.url)).default;

const report = (violation) => parentPort.postMessage({ violation });
const blocking = lanes === 1 ? 'freely' : 'briefly';
parentPort.postMessage({ isReady: true });
for (let lane = 0; lane < lanes; lane++) new Actor({ ...identity, lane, blocking, report }).work(loads, 'step');
