import { attach, Condvar, Mutex } from 'threadgate';
import { expectEqual, measure, onThreads } from '../measure.js';

const LOCKS = 1_000_000;
const RALLIES = 2000;
const sharedWords = () => new Int32Array(new SharedArrayBuffer(256));

/** A batch counts under the lock. With `timed`, it returns the longest that one turn took, in ms. */
function counting(turn, share) {
  return (timed) => {
    let worst = 0;
    if (!timed) for (let n = 0; n < share; n++) turn();
    for (let n = 0; timed && n < share; n++) {
      const from = performance.now();
      turn();
      worst = Math.max(worst, performance.now() - from);
    }
    return worst;
  };
}

export function countOurs({ lock, counter, share }) {
  const mutex = attach(lock);
  return counting(() => {
    const guard = mutex.lockSync();
    counter[0]++;
    guard.unlock();
  }, share);
}

/** The three-state futex lock: 0 free, 1 held, 2 held with waiters. */
export function countBare({ lock, counter, share }) {
  return counting(() => {
    if (Atomics.compareExchange(lock, 0, 0, 1) !== 0) {
      while (Atomics.exchange(lock, 0, 2) !== 0) Atomics.wait(lock, 0, 2);
    }
    counter[0]++;
    if (Atomics.exchange(lock, 0, 0) === 2) Atomics.notify(lock, 0, 1);
  }, share);
}

async function contend(name, lock, threads) {
  const counter = sharedWords();
  const part = [name, { lock, counter, share: LOCKS / threads }];
  const run = await onThreads(import.meta.url, new Array(threads).fill(part));
  const result = await measure(LOCKS, async () => {
    counter[0] = 0;
    await run(false);
    expectEqual(counter[0], LOCKS);
  });
  return { ...result, worstWaitMs: Math.max(...(await run(true))) };
}

export function rallyOurs(data) {
  const { turn, changed, side } = attach(data);
  const isTheirs = (value) => value !== side;
  return () => {
    for (let n = 0; n < RALLIES; n++) {
      const guard = turn.lockSync();
      changed.waitWhileSync(guard, isTheirs);
      guard.value = 1 - side;
      guard.unlock();
      changed.notifyOne();
    }
  };
}

export function rallyBare({ turn, side }) {
  return () => {
    for (let n = 0; n < RALLIES; n++) {
      while (Atomics.load(turn, 0) !== side) Atomics.wait(turn, 0, 1 - side);
      Atomics.store(turn, 0, 1 - side);
      Atomics.notify(turn, 0, 1);
    }
  };
}

async function rally(name, data) {
  const parts = [0, 1].map((side) => [name, { ...data, side }]);
  return measure(RALLIES, await onThreads(import.meta.url, parts));
}

export const cases = [
  ...[2, 4, 8].map((threads) => ({
    id: `contended-${threads}`,
    title: `lockSync + unlock on ${threads} threads`,
    candidates: {
      threadgate: () => contend('countOurs', new Mutex(), threads),
      'bare futex lock': () => contend('countBare', sharedWords(), threads),
    },
    targets: [{ against: ['bare futex lock'], atMost: 1.5 }],
  })),
  {
    id: 'ping-pong',
    title: 'Condvar ping-pong, there and back',
    candidates: {
      threadgate: () => rally('rallyOurs', { turn: new Mutex(0), changed: new Condvar() }),
      'bare wait/notify': () => rally('rallyBare', { turn: sharedWords() }),
    },
    targets: [{ against: ['bare wait/notify'], atMost: 1.5 }],
  },
];
