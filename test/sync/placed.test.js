import { attach, Condvar, DeadlockError, Mutex } from 'threadgate';
import { describe, expect, test } from 'vitest';
import { times } from '../support/promises.js';
import { thread } from '../support/threads.js';

const wasmMemory = () => new WebAssembly.Memory({ initial: 1, maximum: 2, shared: true });

test.each([
  ['a SharedArrayBuffer', () => new SharedArrayBuffer(256)],
  ['a WebAssembly.Memory', wasmMemory],
])('threads that place a Mutex and a Condvar in %s share them, and touch no other byte', async (_, create) => {
  const memory = create();
  const buffer = memory.buffer ?? memory;
  const end = 12 + Mutex.byteLength + Condvar.byteLength;
  const count = ({ tg }, memory) => {
    const buffer = memory.buffer ?? memory;
    const mutex = tg.Mutex.at(buffer, 12);
    const counter = new Int32Array(buffer, 0, 1);
    for (let round = 0; round < 5000; round++) mutex.withLockSync(() => counter[0]++);
    tg.Condvar.at(buffer, 12 + tg.Mutex.byteLength).notifyAll();
  };
  const workers = times(3, () => thread(count, memory).result);
  const words = new Int32Array(buffer);
  const condvar = Condvar.at(buffer, 12 + Mutex.byteLength);
  await Mutex.at(buffer, 12).withLock((guard) => condvar.waitWhile(guard, () => words[0] < 15_000));
  await Promise.all(workers);
  expect([...words.subarray(0, 3)]).toEqual([15_000, 0, 0]);
  expect(words.subarray(end / 4).some(Boolean)).toBe(false);
});

test('a placed Mutex is the same lock after attach and after its memory grows, and its neighbour is not', () => {
  const memory = wasmMemory();
  const mutex = Mutex.at(memory.buffer, 4);
  const guard = mutex.lockSync();
  memory.grow(1);
  const handles = [Mutex.at(memory.buffer, 4), attach(structuredClone(mutex))];
  for (const handle of handles) expect(() => handle.lockSync()).toThrow(DeadlockError);
  expect(Mutex.at(memory.buffer, 4 + Mutex.byteLength).isLocked).toBe(false);
  guard.unlock();
  expect(handles.map(({ isLocked }) => isLocked)).toEqual([false, false]);
});

test('zeroing the bytes makes a fresh one', () => {
  const buffer = new SharedArrayBuffer(Mutex.byteLength);
  Mutex.at(buffer).lockSync();
  new Uint8Array(buffer).fill(0);
  expect(Mutex.at(buffer).tryLock()).toBeDefined();
});

describe.each([Mutex, Condvar])('%o.at', (Class) => {
  test.each([
    [new ArrayBuffer(128), 0, /buffer must be a SharedArrayBuffer/],
    [new Int32Array(new SharedArrayBuffer(128)), 0, /buffer.*Int32Array/],
    [new SharedArrayBuffer(128), 2, /byteOffset.*multiple of 4.*2/],
    [new SharedArrayBuffer(128), -4, /byteOffset.*-4/],
    [new SharedArrayBuffer(128), 100, /byteOffset 100 leaves no room/],
  ])('refuses a bad place: %#', (buffer, byteOffset, message) => {
    expect(() => Class.at(buffer, byteOffset)).toThrow(message);
  });
});
