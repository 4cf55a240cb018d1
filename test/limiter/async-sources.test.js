import { Channel, createLimiter } from 'threadgate';
import pLimit from 'threadgate/limiter';
import { describe, expect, test } from 'vitest';

describe.each([
  ['a plain map', (source, fn) => createLimiter(2).map(source, fn)],
  ['a map with options', (source, fn) => createLimiter(2).map(source, fn, { priority: 1 })],
  ["pLimit's map", (source, fn) => pLimit(2).map(source, fn)],
])('%s', (_, map) => {
  test('reads a source that is both sync and async as an async one', async () => {
    async function* items() {
      yield* ['a', 'b'];
    }
    for (const sync of [{}, { length: 1 }, { [Symbol.iterator]: () => ['sync'].values() }]) {
      expect(await map({ ...sync, [Symbol.asyncIterator]: items }, (item, at) => item + at)).toEqual(['a0', 'b1']);
    }
  });

  test('reads a channel whose producer is on the same thread, and stops at a failure', async () => {
    const [channel, endless] = [new Channel({ capacity: 1 }), new Channel({ capacity: 1 })];
    const doubled = map(channel, (n) => 2 * n);
    for (const n of [1, 2, 3]) await channel.send(n);
    channel.close();
    expect(await doubled).toEqual([2, 4, 6]);
    await endless.send('{');
    await expect(map(endless, (text) => JSON.parse(text))).rejects.toThrow(SyntaxError);
  });
});
