import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { createLimiter } from 'threadgate';
import { describe, expect, test } from 'vitest';
import { deferred, flush, reasonOf } from './helpers.js';

/** An endless source that records how it was used. */
function counter(kind: 'sync' | 'async') {
  const state = { pulled: 0, closed: false };
  function* numbers(): Generator<number> {
    try {
      for (;;) yield state.pulled++;
    } finally {
      state.closed = true;
    }
  }
  async function* asyncNumbers(): AsyncGenerator<number> {
    yield* numbers();
  }
  return { state, source: kind === 'sync' ? numbers() : asyncNumbers() };
}

async function drain<T>(results: AsyncIterable<T>, into: T[] = []): Promise<T[]> {
  for await (const result of results) into.push(result);
  return into;
}

describe.each([
  ['sync', true],
  ['sync', false],
  ['async', true],
  ['async', false],
] as const)('an endless %s source, ordered: %s', (kind, ordered) => {
  test.each([
    [4, 8],
    [Infinity, 1024],
  ])('at a concurrency of %d stays within %d of the consumer and is closed by break', async (concurrency, window) => {
    const limit = createLimiter(concurrency);
    const { state, source } = counter(kind);
    let taken = 0;
    let lead = 0;
    for await (const _ of limit.stream(source, async (n) => n, { ordered })) {
      lead = Math.max(lead, state.pulled - ++taken);
      if (taken % 1000 === 0) await flush();
      if (taken === 5000) break;
    }
    expect(lead).toBeLessThanOrEqual(window);
    expect([state.closed, limit.pendingCount]).toEqual([true, 0]);
  });

  test('is closed by an error, which drops queued items and aborts running ones', async () => {
    const limit = createLimiter(2);
    const { state, source } = counter(kind);
    const results = limit.stream(
      source,
      async (n, _index, { signal }) => {
        await (n === 0 ? flush() : new Promise((resolve) => signal.addEventListener('abort', resolve)));
        throw n;
      },
      { ordered },
    );
    expect(await reasonOf(drain(results))).toBe(0);
    await limit.onIdle();
    expect(state.closed).toBe(true);
  });
});

test.each([
  [true, ['a0', 'b1', 'c2']],
  [false, ['c2', 'b1', 'a0']],
])('ordered: %s', async (ordered, expected) => {
  const gates = [deferred(), deferred(), deferred()];
  const results = drain(createLimiter(3).stream('abc', (x, i) => gates[i].promise.then(() => x + i), { ordered }));
  for (const gate of gates.toReversed()) {
    await flush();
    gate.resolve();
  }
  expect(await results).toEqual(expected);
});

test('yields, and can be left, while an async source is stalled', async () => {
  const gate = deferred();
  const closed = deferred();
  async function* stalls(): AsyncGenerator<number> {
    try {
      yield 1;
      await gate.promise;
      yield 2;
    } finally {
      closed.resolve();
    }
  }
  const seen: number[] = [];
  for await (const _ of createLimiter(4).stream(stalls(), (n) => seen.push(n))) break;
  gate.resolve();
  await closed.promise;
  expect(seen).toEqual([1]);
});

test("the source's error comes after the results before it", async () => {
  function* broken(): Generator<number> {
    yield* [1, 2];
    throw new Error('source');
  }
  const seen: number[] = [];
  await expect(drain(createLimiter(4).stream(broken(), Number), seen)).rejects.toThrow('source');
  expect(seen).toEqual([1, 2]);
});

test('an empty source ends, and nothing is pulled before the first next', async () => {
  const { state, source } = counter('sync');
  const limit = createLimiter(1);
  limit.stream(source, Number);
  expect([await drain(limit.stream([], Number)), state.pulled]).toEqual([[], 0]);
});

test('the heap does not grow with the items that have passed', async () => {
  const program = fileURLToPath(new URL('./stream-heap.js', import.meta.url));
  const { stdout } = await promisify(execFile)(process.execPath, ['--expose-gc', program]);
  expect(Number.parseInt(stdout, 10)).toBeLessThan(1_000_000);
});
