// Many waiters on one primitive. These tests count wake-ups and attempts, never time.
import { Channel, createLimiter, Mutex, RwLock, Semaphore, WaitGroup, Watch, waitWhile } from 'threadgate';
import { describe, expect, onTestFinished, test } from 'vitest';
import { blockAt, newGate, openGate } from '../support/gate.js';
import { isPending, times } from '../support/promises.js';
import { hasProof } from '../support/proof.js';
import { thread } from '../support/threads.js';
import { waits } from '../support/waits.js';

const turn = () => new Promise(setImmediate);

/** Starts threads one after another, each once the one before has spoken. */
async function inOrder(count, body, dataOf) {
  const threads = [];
  for (let at = 0; at < count; at++) {
    threads.push(thread(body, dataOf(at)));
    await threads[at].next();
  }
  return threads;
}

/** Counts the calls of `Atomics[name]` until the test ends. */
function countCalls(name) {
  const original = Atomics[name];
  const counter = { count: 0 };
  Atomics[name] = (...args) => {
    counter.count++;
    return original(...args);
  };
  onTestFinished(() => {
    Atomics[name] = original;
  });
  return counter;
}

test.each(['Mutex.lock', 'Semaphore.acquire', 'RwLock.write', 'Channel.send', 'Channel.receive', 'Condvar.wait'])(
  'one release wakes one of six threads that are blocked in %s',
  async (name) => {
    // Behind a write lock, since writers behind a read lock are also woken to claim their turn.
    const { shared, open } = waits[name === 'RwLock.write' ? 'RwLock.read' : name].setUp();
    const sleep = ({ waits, say, hang }, [name, shared]) => {
      const { wait } = Atomics;
      // It makes no periodic check, and goes no further than its wake-up.
      Atomics.wait = (view, index, expected, timeout) => {
        if (timeout === 0) return wait(view, index, expected, 0);
        Atomics.wait = wait;
        say('asleep');
        wait(view, index, expected);
        say('woken');
        hang();
      };
      waits[name].waitSync(shared);
    };
    const threads = await inOrder(6, sleep, () => [name, shared]);
    const notifies = countCalls('notify');
    open();
    expect(notifies.count).toBe(1);
    expect(await Promise.race(threads.map(({ next }, at) => next().then(() => at)))).toBe(0);
  },
);

test.each(['lockSync', 'lock'])('threads that wait in %s all get through, past the lookouts', async (form) => {
  const mutex = new Mutex(0);
  const guard = mutex.lockSync();
  const count = async ({ say, sleepUntilNotified }, { mutex, form }) => {
    sleepUntilNotified();
    say('asking');
    const guard = await mutex[form]();
    guard.value++;
    guard.unlock();
  };
  const threads = await inOrder(16, count, () => ({ mutex, form }));
  guard.unlock();
  await Promise.all(threads.map(({ result }) => result));
  expect(mutex.tryLock().value).toBe(16);
});

test('a waiter that never patrols is served behind six threads that are busy', async () => {
  const slots = new Semaphore(1);
  const permit = slots.acquireSync();
  const gate = newGate();
  const getBusy = async ({ say, blockAt }, { slots, gate }) => {
    const waiting = slots.withPermit(() => {});
    say('busy');
    blockAt(gate);
    await waiting;
  };
  const busy = await inOrder(6, getBusy, () => ({ slots, gate }));
  const last = thread(({ say, sleepUntilNotified, beforeSleep }, slots) => {
    sleepUntilNotified();
    beforeSleep(() => say('asleep'));
    slots.withPermitSync(() => {});
  }, slots);
  await last.next();
  permit.release();
  await last.result;
  openGate(gate);
  await Promise.all(busy.map(({ result }) => result));
  expect(slots.available).toBe(1);
});

test.runIf(hasProof)('the last of a long line gets through when all the others die and nobody is told', async () => {
  const [slots, gate] = [new Semaphore(1), newGate()];
  const ask = ({ say, beforeSleep, openGate, hang }, { slots, gate }) => {
    beforeSleep(() => say('asleep'));
    slots.acquireSync();
    if (gate) return openGate(gate);
    say('holding');
    hang();
  };
  const threads = await inOrder(15, ask, (at) => ({ slots, gate: at === 14 && gate }));
  // The holder last, so that none of the others gets the permit.
  for (const { worker } of threads.slice(0, 14).reverse()) worker.terminate();
  blockAt(gate);
  expect(await threads[14].exited).toBe(0);
});

test('a deadlock is found although one of its threads is far down a long line', async () => {
  const [first, second] = [new Mutex(), new Mutex()];
  const guard = first.lockSync();
  const ask = ({ say, beforeSleep }, { held, wanted }) => {
    const own = held?.lockSync();
    // It sleeps until it is woken if it skips any periodic check.
    const { wait } = Atomics;
    Atomics.wait = (view, index, expected, timeout) => wait(view, index, expected, timeout > 75 ? Infinity : timeout);
    beforeSleep(() => say('asleep'));
    try {
      wanted.withLockSync(() => {});
    } catch ({ name }) {
      return name;
    } finally {
      own?.unlock();
    }
  };
  const threads = await inOrder(24, ask, (at) => ({ held: at === 23 ? second : undefined, wanted: first }));
  let found;
  try {
    second.lockSync();
  } catch ({ name }) {
    found = name;
  }
  guard.unlock();
  expect([found, await threads[23].result]).toContain('DeadlockError');
});

test('a thread can wait on more primitives than the wait list has records', async () => {
  const mutexes = times(70_000, () => new Mutex());
  const guards = mutexes.map((mutex) => mutex.lockSync());
  const waiting = mutexes.map((mutex) => mutex.withLock(() => 1));
  for (const guard of guards) guard.unlock();
  expect((await Promise.all(waiting)).length).toBe(70_000);
});

describe('an arrival does not have the earlier waiters try again', () => {
  const ARRIVALS = 300;
  const cases = {
    waitWhile(predicate) {
      const word = new Int32Array(new SharedArrayBuffer(4));
      return (options) => waitWhile(word, 0, predicate, options);
    },
    'Watch.waitWhile'(predicate) {
      const watch = new Watch(0);
      return (options) => watch.waitWhile(predicate, options);
    },
  };

  test.each(Object.keys(cases))('in %s', async (name) => {
    let calls = 0;
    const wait = cases[name](() => ++calls);
    const stop = new AbortController();
    const all = [];
    const start = performance.now();
    while (all.length < ARRIVALS) {
      all.push(wait({ signal: stop.signal }).catch(() => {}));
      await turn();
    }
    // Each periodic check tries them all.
    const patrols = Math.ceil((performance.now() - start) / 70);
    expect(calls).toBeLessThanOrEqual(ARRIVALS * (1 + patrols));
    stop.abort();
    await Promise.all(all);
  });

  test('in WaitGroup.wait', async () => {
    const group = new WaitGroup();
    const ticket = group.enter();
    let looks = 0;
    Object.defineProperty(group, 'count', { get: () => ++looks && Reflect.get(WaitGroup.prototype, 'count', group) });
    const all = [];
    const start = performance.now();
    while (all.length < ARRIVALS) {
      all.push(group.wait());
      await turn();
    }
    expect(looks).toBeLessThanOrEqual(ARRIVALS * (2 + Math.ceil((performance.now() - start) / 70)));
    ticket.release();
    await Promise.all(all);
  });
});

test('tasks that outweigh a semaphore let light ones pass, and start once it has grown', async () => {
  const slots = new Semaphore(2);
  const limit = createLimiter(slots);
  const heavy = Promise.all(times(500, () => limit.run(() => 'heavy', { weight: 3 })));
  expect((await Promise.all(times(500, () => limit(() => 'light')))).length).toBe(500);
  expect(await isPending(heavy)).toBe(true);
  slots.addPermits(1);
  expect((await heavy).length).toBe(500);
});

describe('an async request gets its turn while its own thread keeps trying', () => {
  /** `step` takes one more small share and gives the oldest back, so that there is never room for the large request. */
  async function expectTurn(request, step) {
    while (await isPending(request)) step();
    expect(await request).toBe('served');
  }

  test('to send', async () => {
    const channel = new Channel({ capacity: 100 });
    const small = new Uint8Array(1_000_000);
    channel.sendSync(small);
    const large = channel.send(new Uint8Array(3_500_000)).then(() => 'served');
    await expectTurn(large, () => [channel.trySend(small), channel.tryReceive()]);
  });

  test.each([
    ['for permits', new Semaphore(3), (it) => it.tryAcquire(), (it) => it.withPermit(() => 'served', { weight: 3 })],
    ['to read', new RwLock(), (it) => it.tryRead(), (it) => it.withWrite(() => 'served')],
  ])('%s', async (_, primitive, attempt, request) => {
    let held = attempt(primitive);
    await expectTurn(request(primitive), () => {
      const next = attempt(primitive);
      held?.[Symbol.dispose]();
      held = next;
    });
  });
});

test.runIf(hasProof)('a waiter checks for deaths again once its long queue has become short', async () => {
  const [mutex, gate] = [new Mutex(), newGate()];
  const holder = thread(({ say, hang }, mutex) => {
    mutex.lockSync();
    say('holding');
    hang();
  }, mutex);
  await holder.next();
  const giveUp = async ({ say, hear }, mutex) => {
    const stop = new AbortController();
    const waiting = mutex.lock({ signal: stop.signal }).catch(() => {});
    say('waiting');
    await hear();
    stop.abort();
    await waiting;
  };
  const [front, ...crowd] = await inOrder(14, giveUp, () => mutex);
  const last = thread(
    ({ say, beforeSleep, openGate }, { mutex, gate }) => {
      // It sleeps until it is woken if it skips any periodic check.
      const { wait } = Atomics;
      let isFirst = true;
      Atomics.wait = (view, index, expected, timeout) => {
        const isEndless = isFirst || timeout > 75;
        isFirst = false;
        return wait(view, index, expected, isEndless ? Infinity : timeout);
      };
      beforeSleep(() => say('asleep'));
      mutex.lockSync({ ignorePoison: true });
      openGate(gate);
    },
    { mutex, gate },
  );
  await last.next();
  for (const { worker } of crowd) worker.postMessage('give up');
  await Promise.all(crowd.map(({ result }) => result));
  for (const { worker } of [front, holder]) worker.terminate();
  blockAt(gate);
  expect(await last.exited).toBe(0);
});
