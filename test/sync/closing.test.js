import { ClosedError, Semaphore } from 'threadgate';
import { expect, test } from 'vitest';
import { thread } from '../support/threads.js';
import { eachWait } from '../support/waits.js';

test.each(eachWait.filter(({ name }) => /Semaphore|Barrier|Watch|Channel/.test(name)))(
  'close fails a waiting and a later $name, in both forms',
  async ({ name, setUp, wait, waitSync }) => {
    const { shared } = setUp(2);
    const blocked = thread(
      ({ waits, say, beforeSleep, sleepUntilNotified }, [name, shared]) => {
        sleepUntilNotified();
        beforeSleep(() => say('asleep'));
        waits[name].waitSync(shared);
      },
      [name, shared],
    );
    await blocked.next();
    const waiting = wait(shared);
    shared.close();
    shared.close();
    await expect(waiting).rejects.toThrow(ClosedError);
    await expect(blocked.result).rejects.toMatchObject({ code: 'ERR_THREADGATE_CLOSED' });
    await expect(wait(shared)).rejects.toThrow(ClosedError);
    expect(() => waitSync(shared)).toThrow(ClosedError);
  },
);

test('a closed Semaphore takes its permits back and gives none out', () => {
  const semaphore = new Semaphore(2);
  const permit = semaphore.acquireSync();
  semaphore.close();
  permit.release();
  expect(semaphore.available).toBe(2);
  expect(() => semaphore.tryAcquire()).toThrow(ClosedError);
});
