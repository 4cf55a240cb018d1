import { Barrier, Channel } from 'threadgate';
import { expect, test } from 'vitest';
import { thread } from '../support/threads.js';

const pattern = (length, seed) => Uint8Array.from({ length }, (_, at) => (at * 31 + seed) % 251);

test('byte arrays of every size and alignment arrive whole, across the end of the ring too', () => {
  const channel = new Channel({ capacity: 4, maxBytes: 16_384 });
  const sent = [];
  for (let n = 0; n < 400; n++) {
    const bytes = pattern(1000 + ((n * 997) % 9000), n).subarray(n % 16);
    sent.push(Buffer.from(bytes));
    expect(channel.trySend(n % 3 ? bytes : Buffer.from(bytes))).toBe(true);
    if (channel.size < 3) continue;
    const received = channel.receiveSync();
    expect([received.constructor, sent.shift().equals(received)]).toEqual([Uint8Array, true]);
  }
});

test('a large byte array that has to wait is sent as it was at the call', async () => {
  const channel = new Channel({ capacity: 1 });
  channel.sendSync(0);
  const bytes = Buffer.alloc(10_000, 1);
  const sending = channel.send(bytes);
  bytes.fill(2);
  channel.receiveSync();
  await sending;
  expect(new Set(channel.receiveSync())).toEqual(new Set([1]));
});

test('a large byte array is refused where a small one would be', () => {
  const channel = new Channel({ capacity: 1, maxBytes: 5000 });
  expect(() => channel.trySend(new Uint8Array(4990))).toThrow(RangeError);
  expect(() => channel.trySend(new Uint8Array(new SharedArrayBuffer(2000)))).toThrow(/SharedArrayBuffer/);
  expect(() => channel.trySend(new (class Mine extends Uint8Array {})(2000))).toThrow(TypeError);
});

test('trySend sits out a sender that is in mid-send, and gives up on one that has stalled', async () => {
  const channel = new Channel({ capacity: 10 });
  const stalled = new Barrier(2);
  const { worker } = thread(
    ({ hang }, { channel, stalled }) => {
      // The channel reads `subarray` with its lock held.
      const bytes = Object.assign(new Uint8Array(2000), { subarray: () => [stalled.waitSync(), hang()] });
      channel.sendSync(bytes);
    },
    { channel, stalled },
  );
  await stalled.wait();
  const from = performance.now();
  expect(channel.trySend(1)).toBe(false);
  expect(performance.now() - from).toBeGreaterThan(10);
  await worker.terminate();
  expect([channel.trySend(2), channel.receiveSync(), channel.size]).toEqual([true, 2, 0]);
});
