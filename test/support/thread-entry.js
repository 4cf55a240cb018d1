import { once } from 'node:events';
import { createRequire } from 'node:module';
import { parentPort, workerData } from 'node:worker_threads';
import * as tg from 'threadgate';
import { deaths } from './dying.js';
import { blockAt, openGate } from './gate.js';
import { holds, onAll } from './holds.js';
import { waits } from './waits.js';

const { wait } = Atomics;

/** Calls `action` once, right before a blocking form next goes to sleep. */
function beforeSleep(action) {
  const previous = Atomics.wait;
  Atomics.wait = (view, index, expected, timeout) => {
    if (timeout === 0) return previous(view, index, expected, timeout);
    Atomics.wait = previous;
    action();
    return Atomics.wait(view, index, expected, timeout);
  };
}

/** Stretches long sleeps for ever, so that a blocking form gets through by a notify or not at all. */
function sleepUntilNotified() {
  Atomics.wait = (view, index, expected, timeout) => wait(view, index, expected, timeout > 10 ? Infinity : timeout);
}

/** Calls `action` right after a notify has next ended a blocking form's sleep. Stretches sleeps to make sure of one. */
function afterWaking(action) {
  Atomics.wait = (view, index, expected, timeout) => {
    const outcome = wait(view, index, expected, timeout > 10 ? Infinity : timeout);
    if (timeout !== 0 && outcome !== 'timed-out') action();
    return outcome;
  };
}

const tools = {
  tg,
  require: createRequire(import.meta.url),
  say: (said) => parentPort.postMessage({ said }),
  hear: async () => tg.attach((await once(parentPort, 'message'))[0]),
  /** Blocks the thread until it is terminated. */
  hang: deaths.terminate,
  beforeSleep,
  afterWaking,
  sleepUntilNotified,
  blockAt,
  openGate,
  deaths,
  holds,
  onAll,
  waits,
};

const body = new Function(`return (${workerData.body})`)();
parentPort.postMessage({ result: await body(tools, tg.attach(workerData.data)) });
