// TypeScript only because Node 20 needs `using` compiled.
import { Mutex, RwLock, Semaphore, WaitGroup } from 'threadgate';
import { describe, expect, test } from 'vitest';

function isFree(held: Disposable | undefined): boolean {
  held?.[Symbol.dispose]();
  return held !== undefined;
}

const mutex = new Mutex();
const lock = new RwLock();
const semaphore = new Semaphore(1);
const group = new WaitGroup();

describe.each([
  { name: 'a Mutex guard', take: () => mutex.lockSync(), free: () => isFree(mutex.tryLock()) },
  { name: 'a read guard', take: () => lock.readSync(), free: () => isFree(lock.tryWrite()) },
  { name: 'a write guard', take: () => lock.writeSync(), free: () => isFree(lock.tryRead()) },
  { name: 'a permit', take: () => semaphore.acquireSync(), free: () => semaphore.available === 1 },
  { name: 'a ticket', take: () => group.enter(), free: () => group.count === 0 },
])('$name', ({ take, free }) => {
  test('is released by using, also on an exception', () => {
    expect(() => {
      using _held = take();
      expect(free()).toBe(false);
      throw new Error('thrown inside');
    }).toThrow('thrown inside');
    expect(free()).toBe(true);
  });

  test("does not release the next holder's when it is released again", () => {
    const first = take();
    const release = () => ('unlock' in first ? first.unlock() : first.release());
    release();
    {
      using _second = take();
      release();
      first[Symbol.dispose]();
      expect(free()).toBe(false);
    }
    expect(free()).toBe(true);
  });
});
