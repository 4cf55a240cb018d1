import { ClosedError, Semaphore } from 'threadgate';
import { expect, test } from 'vitest';
import { newGate, openGate } from '../support/gate.js';
import { isPending, times } from '../support/promises.js';
import { thread } from '../support/threads.js';

test('a heavy request gets through a steady stream of single permits from other threads', async () => {
  const semaphore = new Semaphore(4);
  const gate = newGate();
  const streams = times(2, () =>
    thread(
      ({ say }, { semaphore, gate }) => {
        let held = semaphore.acquireSync();
        say('started');
        // Hand over hand, so that the four permits are never free together unless the stream is held back.
        while (gate[0] === 0) {
          const next = semaphore.tryAcquire();
          held.release();
          held = next ?? semaphore.acquireSync();
        }
        held.release();
      },
      { semaphore, gate },
    ),
  );
  await Promise.all(streams.map((stream) => stream.next()));
  expect(await semaphore.withPermit(() => semaphore.available, { weight: 4 })).toBe(0);
  expect(semaphore.withPermitSync(() => semaphore.available, { weight: 4, timeout: 20_000 })).toBe(0);
  openGate(gate);
  await Promise.all(streams.map((stream) => stream.result));
  expect(semaphore.available).toBe(4);
});

test("a light request does not pass its own thread's heavy one, until that one is aborted", async () => {
  const semaphore = new Semaphore(4);
  semaphore.acquireSync();
  const stop = new AbortController();
  const heavy = semaphore.acquire({ weight: 4, signal: stop.signal });
  const light = semaphore.acquire();
  expect(await isPending(light)).toBe(true);
  stop.abort('stop');
  await expect(heavy).rejects.toBe('stop');
  await light;
  expect(semaphore.available).toBe(2);
});

test('a request above the total waits for addPermits and holds up nobody', async () => {
  const semaphore = new Semaphore(2);
  const huge = semaphore.acquire({ weight: 3 });
  (await semaphore.acquire({ weight: 2 })).release();
  await thread((_, semaphore) => semaphore.acquireSync({ weight: 2 }).release(), semaphore).result;
  expect(await isPending(huge)).toBe(true);
  semaphore.addPermits(1);
  await huge;
  expect(semaphore.available).toBe(0);
});

test('a request that forget puts above the total stops holding up the others', async () => {
  const semaphore = new Semaphore(2);
  const permit = semaphore.acquireSync();
  const heavy = semaphore.acquire({ weight: 2 });
  const light = semaphore.acquire();
  permit.forget();
  await light;
  semaphore.close();
  await expect(heavy).rejects.toThrow(ClosedError);
});

test('a permit counts once, however it is released or forgotten', () => {
  const semaphore = new Semaphore(2);
  const [released, forgotten] = [semaphore.acquireSync(), semaphore.acquireSync()];
  released.release();
  released.release();
  released.forget();
  forgotten.forget();
  forgotten.release();
  expect(semaphore.available).toBe(1);
});

test('forget with addPermits signals between threads', async () => {
  const [ping, pong] = [new Semaphore(0), new Semaphore(0)];
  const other = thread(
    ({ sleepUntilNotified }, [ping, pong]) => {
      sleepUntilNotified();
      for (let round = 0; round < 500; round++) {
        ping.acquireSync().forget();
        pong.addPermits(1);
      }
    },
    [ping, pong],
  );
  for (let round = 0; round < 500; round++) {
    ping.addPermits(1);
    (await pong.acquire()).forget();
  }
  await other.exited;
  expect([ping.available, pong.available]).toEqual([0, 0]);
});

test('counts of 10^9 work, and the total stops at 2^31 - 1', () => {
  const semaphore = new Semaphore(1e9);
  const permit = semaphore.acquireSync({ weight: 1e9 - 1 });
  semaphore.addPermits(1e9);
  expect(() => semaphore.addPermits(1e9)).toThrow(RangeError);
  expect(semaphore.available).toBe(1e9 + 1);
  permit.release();
  expect(semaphore.available).toBe(2e9);
});

test('stays right over more operations than its internal tags can count', () => {
  const semaphore = new Semaphore(2);
  const held = semaphore.acquireSync();
  for (let round = 0; round < 600_000; round++) semaphore.tryAcquire().release();
  expect(semaphore.available).toBe(1);
  held.release();
  expect(semaphore.available).toBe(2);
});
