import { Channel, createLimiter, Watch } from 'threadgate';
import { describe, expect, test } from 'vitest';
import { isPending } from '../support/promises.js';
import { thread } from '../support/threads.js';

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

describe('a slow step of the user lets timers run between steps', () => {
  const busy = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
  const consume = async (source, step) => {
    for await (const _ of source) if (step()) break;
  };
  const loops = {
    'Watch.subscribe': (watch, step) =>
      new Promise((resolve) => {
        const unsubscribe = watch.subscribe(() => step() && resolve(unsubscribe()));
      }),
    'for await over a Watch': consume,
    'Watch.waitWhile': (watch, step) => watch.waitWhile(() => !step()),
    'for await over a Channel': (_, step) => {
      const channel = new Channel({ capacity: 100 });
      while (channel.trySend(1));
      return consume(channel, step);
    },
    "a limiter's stream": (_, step) => consume(createLimiter(1).stream(new Array(100), Number), step),
  };

  test.each(Object.keys(loops))('in %s', async (name) => {
    const watch = new Watch(0);
    const writer = thread(({ say }, watch) => {
      say('writing');
      for (let n = 1; ; n++) watch.set(n);
    }, watch);
    await writer.next();
    let steps = 0;
    let stepsAtTimer = Infinity;
    await loops[name](watch, () => {
      if (++steps === 3) setTimeout(() => (stepsAtTimer = steps), 1);
      busy();
      return steps === 12;
    });
    expect(stepsAtTimer).toBeLessThanOrEqual(5);
  });
});
