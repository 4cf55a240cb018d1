import { Channel, createLimiter, Watch } from 'threadgate';
import { expect, test } from 'vitest';
import { isPending } from '../support/promises.js';

test('leaving a stream over a Channel leaves no receiver to swallow the next message', async () => {
  const channel = new Channel({ capacity: 4 });
  channel.sendSync('first');
  for await (const _ of createLimiter(2).stream(channel, (message) => message)) break;
  await channel.send('second');
  expect(await channel.receive({ timeout: 0 })).toBe('second');
});

test('return() ends a pending next() on a Watch', async () => {
  const iterator = new Watch(0)[Symbol.asyncIterator]();
  await iterator.next();
  const next = iterator.next();
  expect(await isPending(next)).toBe(true);
  expect(await isPending(iterator.return())).toBe(false);
  expect((await next).done).toBe(true);
});
