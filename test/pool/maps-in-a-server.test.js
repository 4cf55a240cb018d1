import { setImmediate } from 'node:timers/promises';
import { ClosedError } from 'threadgate';
import { describe, expect, test } from 'vitest';
import { createPool, range, rejection, warmPool } from './helpers.js';
import { servicePool } from './service.js';

describe('maps share maxQueue', () => {
  test.for(['sync', 'async', 'slow'])('with each other and with onRoom (%s sources)', async (kind) => {
    const pool = createPool({ size: 2, maxQueue: 8 });
    const stop = new AbortController();
    const pulled = [0, 0];
    let most = 0;
    function* endless(at) {
      for (;;) {
        const { queued, running } = pool.stats;
        most = Math.max(most, queued + running + (kind === 'sync' ? 1 : 0));
        yield pulled[at]++;
      }
    }
    async function* later(at) {
      for (const item of endless(at)) yield kind === 'slow' ? setImmediate(item) : item;
    }
    const sources = range(2).map(kind === 'sync' ? endless : later);
    const maps = sources.map((source) => rejection(pool.map('later', source, { signal: stop.signal })));
    while (Math.min(...pulled) < 100) {
      await pool.onRoom();
      expect(await pool.run('add', [1, 2])).toBe(3);
    }
    stop.abort('enough');
    expect(await Promise.all(maps)).toEqual(['enough', 'enough']);
    expect(most).toBeLessThanOrEqual(10);
  });

  test('one that waits for room reads nothing, hears its signal, and outlasts close', async () => {
    const { pool, open } = servicePool({ maxQueue: 0 });
    const held = pool.run('gated');
    const stop = new AbortController();
    const source = ['1', '2'].values();
    const kept = pool.map('parse', source);
    const aborted = rejection(pool.map('parse', ['3'], { signal: stop.signal }));
    expect(await pool.map('parse', [])).toEqual([]);
    stop.abort('enough');
    expect([await aborted, source.next().value]).toEqual(['enough', '1']);
    const closing = pool.close();
    open();
    expect(await kept).toEqual([2]);
    await Promise.all([held, closing]);
  });
});

describe('a source that stalls in its clean-up', () => {
  function stalling(items) {
    const source = {};
    source.isClosing = new Promise((resolve) => {
      source[Symbol.asyncIterator] = async function* () {
        try {
          for (;;) yield items;
        } finally {
          resolve();
          await new Promise(() => {});
        }
      };
    });
    return source;
  }

  test.for([
    ['close with a timeout', (pool) => pool.close({ timeout: 1 })],
    ["the map's signal", (_, stop) => stop.abort()],
  ])('does not outlast %s', async ([, end]) => {
    const pool = createPool({ size: 1 });
    const stop = new AbortController();
    const source = stalling(13);
    const error = rejection(pool.map('failOn', source, { signal: stop.signal }));
    await source.isClosing;
    await end(pool, stop);
    expect((await error).message).toBe('unlucky');
  });

  test('does not hold up a close that has ended its map', async () => {
    const { pool, blocked } = await warmPool(1);
    const error = rejection(pool.map('block', stalling(0)));
    await blocked(1);
    await pool.close({ timeout: 1 });
    expect(await error).toBeInstanceOf(ClosedError);
  });
});

describe('a callback that rejects', () => {
  const fail = async () => JSON.parse('{');

  test.for([1, 1000])('onProgress fails its map of %i', async (length) => {
    await expect(createPool({ size: 1 }).map('double', range(length), { onProgress: fail })).rejects.toThrow(
      SyntaxError,
    );
  });

  test('onProgress goes to onError once its map is over', async () => {
    const { pool, nextError } = servicePool();
    let reject;
    expect(await pool.map('parse', ['1'], { onProgress: () => new Promise((_, it) => (reject = it)) })).toEqual([1]);
    reject('late');
    expect((await nextError()).cause).toBe('late');
  });

  test('a source function fails the job', async () => {
    await expect(createPool({}, fail).run('add')).rejects.toThrow(/what source returns must be a Worker/);
  });

  test('a thenable from onReport gets two functions', async () => {
    const { pool } = servicePool();
    const got = new Promise((resolve) => {
      // biome-ignore lint/suspicious/noThenProperty: it is meant to be a thenable.
      void pool.run('reportAll', [[1]], { onReport: () => ({ then: (...args) => resolve(args) }) });
    });
    expect(await got).toEqual([expect.any(Function), expect.any(Function)]);
    await pool.close();
  });
});
