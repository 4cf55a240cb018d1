import { Channel, encoded, Mutex, Watch } from 'threadgate';
import { expect, test } from 'vitest';
import { thread } from '../support/threads.js';

/** Calls `target[method]` with a long text, and stops for good when half of it has reached shared memory. */
async function stallInWrite(target, method) {
  const writer = thread(
    ({ say, hang }, { target, method }) => {
      const { set } = Uint8Array.prototype;
      Uint8Array.prototype.set = function (source, offset) {
        if (!(this.buffer instanceof SharedArrayBuffer)) return set.call(this, source, offset);
        set.call(this, source.subarray(0, source.length / 2), offset);
        say('halfway');
        hang();
      };
      const text = 'x'.repeat(1000);
      target[method](method === 'withLockSync' ? (guard) => Object.assign(guard, { value: text }) : text);
    },
    { target, method },
  );
  await writer.next();
  return writer.worker;
}

test('a half-sent message is never delivered and blocks nobody', async () => {
  const channel = new Channel({ capacity: 4 });
  channel.sendSync('before');
  const worker = await stallInWrite(channel, 'sendSync');
  expect([channel.tryReceive(), channel.tryReceive()]).toEqual([{ value: 'before' }, undefined]);
  const sending = channel.send('after');
  await worker.terminate();
  await sending;
  channel.close();
  expect([...channel]).toEqual(['after']);
});

test('a half-written Watch value is never seen and blocks nobody', async () => {
  const watch = new Watch(encoded('before'));
  const worker = await stallInWrite(watch, 'set');
  expect(watch.get()).toBe('before');
  for (let round = 0; round < 100; round++) watch.set(`during ${round}`);
  await worker.terminate();
  expect(watch.get()).toBe('during 99');
});

test('a half-stored encoded value leaves the previous one whole', async () => {
  const mutex = new Mutex(encoded('before'));
  await (await stallInWrite(mutex, 'withLockSync')).terminate();
  const { poisoned, value } = mutex.tryLock({ ignorePoison: true });
  expect([poisoned, value]).toEqual([true, 'before']);
});
