import { setImmediate } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

let collect;

/** `process.memoryUsage()` without the garbage. */
export async function settledMemory() {
  if (collect === undefined) {
    setFlagsFromString('--expose-gc');
    collect = runInNewContext('gc');
  }
  // Twice, since native objects are freed in a callback after the first.
  for (let round = 0; round < 2; round++) {
    await setImmediate();
    collect();
  }
  return process.memoryUsage();
}

/** The same without a turn of the event loop. Call `settledMemory` first. */
export function memoryNow() {
  collect();
  return process.memoryUsage();
}
