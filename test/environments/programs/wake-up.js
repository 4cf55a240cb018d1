// Makes Node pose as a runtime whose threads each have a clock. A worker that loads this has started after the system's
// clock has jumped by `workerData.jump` ms while the monotonic one stood still, as in a sleep.
import { performance } from 'node:perf_hooks';
import process from 'node:process';
import { isMainThread, workerData } from 'node:worker_threads';

if (!process.versions.bun && !process.versions.deno) Object.defineProperty(process.versions, 'deno', { value: '2' });

export function wakeUp(jump) {
  const { now } = Date;
  Date.now = () => now() + jump;
}

if (!isMainThread) {
  wakeUp(workerData.jump);
  Object.defineProperty(performance, 'timeOrigin', { value: performance.timeOrigin + workerData.jump });
}
