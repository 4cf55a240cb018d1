// What the suite runs on other threads: as tasks of a plain Worker, and as jobs of a Pool.
import { currentJob, selectSync, transfer, waitWhile, waitWhileSync } from 'threadgate';

export const add = (a, b) => a + b;
export const echo = (value) => value;

export const text = (length) => 'x'.repeat(length);

const calls = new Map();
export const countCalls = (key) => calls.set(key, (calls.get(key) ?? 0) + 1).get(key);

export function fail() {
  throw Object.assign(new RangeError('too far'), { code: 'E_FAR' });
}

export function failWith(cause) {
  throw new Error('with a cause', { cause });
}

export const crash = () =>
  new Promise(() => {
    setTimeout(() => {
      throw new Error('a planned crash');
    });
  });

export function makeBytes(length) {
  const bytes = new Uint8Array(length).fill(7);
  return transfer(bytes, [bytes.buffer]);
}

/** Returns how much of the quota was left, and whether the entry 'brief' was. */
export function useQuota({ quota, cache }) {
  const hasBrief = cache.has('brief');
  let taken = 0;
  while (quota.tryTake()) taken++;
  cache.setSync(taken, taken);
  return [taken, hasBrief];
}

export async function takeTwice(quota) {
  quota.takeSync();
  await quota.take();
}

export const meet = (barrier) => barrier.waitSync().isLeader;

/** Blocking traffic on everything, until the main thread has done its share too. */
export function contend({ counter, slots, table, point, numbers, setup, group, phase, inside }, rounds) {
  const ticket = group.enter();
  phase.waitSync();
  setup.callSync(() => counter.withLockSync(({ value }) => value.setups++));
  for (let n = 0; n < rounds; n++) {
    counter.withLockSync(({ value }) => value.count++);
    slots.withPermitSync(() => {
      if (Atomics.add(inside, 0, 1) >= 2) throw new Error('the cap was passed');
      Atomics.sub(inside, 0, 1);
    });
    table.withWriteSync(({ value }) => value.set('n', value.get('n') + 1));
    point.update(({ x, y }) => ({ x: x + 1, y: y - 1 }));
    numbers.sendSync(n % 2 ? 1 : { one: 1 });
  }
  ticket.release();
}

export function rally({ turn, changed }, rounds) {
  for (let n = 0; n < rounds; n++) {
    turn.withLockSync((guard) => {
      changed.waitWhileSync(guard, (value) => value % 2 === 0);
      guard.value++;
    });
    changed.notifyOne();
  }
}

/** Counts each message of `inputs` in the map, and passes it on. */
export function relay({ inputs, output, counts, entered }) {
  const ticket = output.enter();
  entered.waitSync();
  try {
    for (;;) {
      const { index, value } = selectSync(inputs);
      counts.withLockSync(`input ${index}`, (entry) => Object.assign(entry, { value: (entry.value ?? 0) + 1 }));
      counts.setSync('last', { value });
      output.sendSync(value);
    }
  } catch (error) {
    if (error.cause !== undefined) output.fail(error.cause);
  }
  ticket.release();
}

export function awaitWord(words) {
  Atomics.store(words, 1, 1);
  Atomics.notify(words, 1);
  return waitWhileSync(words, 0, (value) => value === 0);
}

export const awaitClose = (primitive, method) => {
  try {
    return primitive[method]();
  } catch (error) {
    return error.name;
  }
};

export const lockPlaced = async (buffer, rounds) => {
  const { Mutex } = await import('threadgate');
  const [mutex, count] = [Mutex.at(buffer, 8), new Int32Array(buffer, 0, 1)];
  for (let n = 0; n < rounds; n++) mutex.withLockSync(() => count[0]++);
};

/** Takes everything, says so in word 0, and dies in the given way. While it spins, it counts in word 1. */
export async function holdAndDie({ mutex, slots, map, channel, words }, how) {
  // In a browser, this makes sure that the worker has its Web Lock.
  if (typeof importScripts === 'function') await navigator.locks.query();
  mutex.lockSync();
  slots.acquireSync();
  map.lockSync('key').value = 'never stored';
  channel.enter();
  Atomics.store(words, 0, 1);
  Atomics.notify(words, 0);
  if (how === 'ending') return;
  if (how === 'idle') return new Promise(() => setInterval(() => {}, 1000));
  if (how === 'error') return crash();
  if (how === 'exit') return typeof importScripts === 'function' ? close() : process.exit(1);
  for (;;) Atomics.add(words, 1, 1);
}

let runs = 0;
export async function obey(isAsync) {
  const { signal, report, throwIfAborted } = currentJob();
  const aborted = new Promise((resolve) => signal.addEventListener('abort', resolve));
  report(`run ${++runs}`);
  if (isAsync && !signal.aborted) await aborted;
  for (;;) throwIfAborted();
}

/** Blocks for a load that another thread has begun. */
export function joinLoad(map, key) {
  try {
    return [...map.getOrLoadSync(key, () => 'a second load')];
  } catch (error) {
    return error.code;
  }
}

export const takeAndGet = (quota, map, key) => [quota.tryTake(), map.get(key)];

/** Ends once two jobs have come. */
export function meetAsync(words) {
  Atomics.add(words, 0, 1);
  Atomics.notify(words, 0);
  return waitWhile(words, 0, (arrived) => arrived < 2);
}

export async function ask(form, name, ...args) {
  return currentJob()[form](name, args);
}

/** Sends and gets texts that are too long for shared memory. */
export function askForLength(form, length) {
  const job = currentJob();
  return (async () => [await job[form]('lengthOf', [text(length)]), (await job[form]('text', [length])).length])();
}

export async function lockTheirs(form) {
  (await currentJob()[form]('mutex')).withLockSync((guard) => guard.value++);
}

export async function* countUp(words) {
  try {
    for (let n = 0; ; n++) yield [n, trace];
  } finally {
    Atomics.add(words, 0, 1);
  }
}

let trace;
export function restoreTrace(captured, run) {
  trace = captured;
  return run();
}

export function blockOn(slots) {
  const { signal, report } = currentJob();
  report('blocking');
  slots.acquireSync({ signal });
}

/** Counts in `words` when its blocking call has ended. */
export function blockInCall(words) {
  try {
    currentJob().callSync('never');
  } finally {
    Atomics.add(words, 0, 1);
    Atomics.notify(words, 0);
  }
}
