import fc from 'fast-check';
import { createLimiter, QueueFullError, Semaphore, TimeoutError } from 'threadgate';
import { describe, expect, test, vi } from 'vitest';
import { settledMemory } from '../support/heap.js';
import { isPending, times } from '../support/promises.js';
import { rounds } from '../support/rounds.js';
import { deferred, flush, ManualSource } from './helpers.js';

const KEYS = [undefined, 'a', 1, '1', Number.NaN, {}];
const step = fc.oneof(
  {
    weight: 9,
    arbitrary: fc.record({
      kind: fc.constant('run'),
      key: fc.constantFrom(...KEYS, 'a', 'a'),
      weight: fc.integer({ min: 1, max: 2 }),
      priority: fc.integer({ min: -1, max: 1 }),
    }),
  },
  { weight: 1, arbitrary: fc.record({ kind: fc.constant('call') }) },
  { weight: 7, arbitrary: fc.record({ kind: fc.constantFrom('finish', 'finish', 'abort'), pick: fc.nat() }) },
  { weight: 1, arbitrary: fc.record({ kind: fc.constantFrom('pause', 'resume', 'resume', 'clearQueue') }) },
);
const options = fc.record({
  perKey: fc.integer({ min: 1, max: 2 }),
  maxQueue: fc.constantFrom(0, 3, Infinity, Infinity),
});

test.each([false, true])('the first task whose key has room goes next (with permits: %s)', async (withPermits) => {
  const property = fc.asyncProperty(options, fc.array(step, { maxLength: 90, size: 'max' }), async (given, steps) => {
    const source = new ManualSource();
    const { perKey } = given;
    const maxQueue = withPermits ? Infinity : given.maxQueue;
    const limit = createLimiter({ concurrency: 4, perKey, maxQueue, permits: withPermits ? source : undefined });
    const [actual, expected] = times(2, () => ({ started: [], outcomes: new Map() }));
    const end = ({ id }, outcome) => expected.outcomes.has(id) || expected.outcomes.set(id, outcome);
    const running = [];
    let [waiting, paused] = [[], false];
    const hasRoom = ({ key }) => key === undefined || running.filter((job) => Object.is(job.key, key)).length < perKey;

    const startAll = () => {
      for (let next = waiting.find(hasRoom); !paused && next; next = waiting.find(hasRoom)) {
        if (running.reduce((sum, { weight }) => sum + weight, next.weight) > 4) break;
        expected.started.push(next.id);
        running.push(...waiting.splice(waiting.indexOf(next), 1));
      }
    };

    for (const [id, action] of steps.entries()) {
      const job = { id, weight: 1, priority: 0, ...action, gate: deferred(), controller: new AbortController() };
      const picked = [...running, ...waiting][
        action.pick % (running.length + (action.kind === 'abort' ? waiting.length : 0))
      ];
      if (action.kind === 'run' || action.kind === 'call') {
        const fn = () => actual.started.push(id) && job.gate.promise;
        (action.kind === 'call' ? limit(fn) : limit.run(fn, { ...action, signal: job.controller.signal })).then(
          () => actual.outcomes.set(id, 'done'),
          (error) => actual.outcomes.set(id, error.name),
        );
        waiting = [...waiting, job].sort((a, b) => b.priority - a.priority);
      } else if (action.kind === 'finish' && picked) {
        running.splice(running.indexOf(picked), 1);
        picked.gate.resolve();
        end(picked, 'done');
      } else if (action.kind === 'abort' && picked?.kind === 'run') {
        picked.controller.abort();
        end(picked, 'AbortError');
        waiting = waiting.filter((other) => other !== picked);
      } else if (action.kind === 'clearQueue') {
        limit.clearQueue();
        for (const dropped of waiting.splice(0)) end(dropped, 'AbortError');
      } else if (action.kind === 'pause' || action.kind === 'resume') {
        limit[action.kind]();
        paused = action.kind === 'pause';
      }

      startAll();
      if (waiting.length > maxQueue) end(waiting.splice(waiting.indexOf(job), 1)[0], 'QueueFullError');
      for (await flush(); source.requests.length > 0; await flush()) source.grant();
      startAll();

      expect(actual).toEqual(expected);
      expect([limit.activeCount, limit.pendingCount]).toEqual([running.length, waiting.length]);
    }
  });
  await fc.assert(property, { seed: 20_261_222, numRuns: rounds(250) });
});

test('a full key that fills the queue holds up no other, with permits or in a map', async () => {
  const limit = createLimiter({ permits: new Semaphore(10), perKey: 1, maxQueue: 2 });
  const gate = deferred();
  const tasks = [limit.run(() => gate.promise, { key: 'a' })];
  await flush();
  tasks.push(...times(2, () => limit.run(() => {}, { key: 'a' })));
  expect(await limit.run(() => 'ran', { key: 'b' })).toBe('ran');
  await limit.map([...'aaaaaaaab'], (key) => key === 'b' && gate.resolve(), { key: String });
  await Promise.all(tasks);
});

test('an idle key takes no memory', async () => {
  const limit = createLimiter({ perKey: 1 });
  const round = (from) => Promise.all(times(20_000, (at) => limit.run(() => {}, { key: `key ${from + (at >> 1)}` })));
  await round(0);
  const before = await settledMemory();
  for (let count = 1; count <= 10; count++) await round(count * 10_000);
  expect((await settledMemory()).heapUsed - before.heapUsed).toBeLessThan(1e6);
  expect(limit.pendingCount).toBe(0);
});

test('a key without perKey is warned of once, and a bad option is refused', async () => {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  for (const key of 'ab') expect(await createLimiter(1).run(() => 1, { key })).toBe(1);
  expect(warn.mock.calls).toEqual([[expect.stringMatching(/perKey/)]]);
  warn.mockRestore();
  expect(() => createLimiter({ perKey: 0 })).toThrow(/perKey/);
  expect(() => createLimiter({ concurrency: 1, maxQueue: -1 })).toThrow(/maxQueue/);
});

describe('onRoom', () => {
  test.for([
    { concurrency: 2, maxQueue: 0 },
    { concurrency: 2, maxQueue: 3 },
    { permits: new Semaphore(2), maxQueue: 0 },
    { rate: { count: 50, interval: 5 }, maxQueue: 0 },
  ])('lets several producers fill a limiter without a refusal: %o', async (cap) => {
    const limit = createLimiter(cap);
    const tasks = [];
    const produce = async () => {
      for (let count = 0; count < 30; count++) {
        await limit.onRoom();
        tasks.push(limit(flush));
      }
    };
    await Promise.all(times(5, produce));
    expect((await Promise.all(tasks)).length).toBe(150);
  });

  test('keeps its word while a map runs', async () => {
    const limit = createLimiter({ concurrency: 2, maxQueue: 5 });
    const tasks = [limit.map(times(100, String), flush)];
    for (let count = 0; count < 50; count++) {
      await limit.onRoom();
      tasks.push(limit(flush));
    }
    expect((await Promise.all(tasks)).length).toBe(51);
  });

  test('waits while the queue is full, and can time out or be aborted', async () => {
    const limit = createLimiter({ concurrency: 1, maxQueue: 1 });
    const gate = deferred();
    const tasks = [limit(() => gate.promise), limit(() => {})];
    await expect(limit(() => {})).rejects.toThrow(QueueFullError);
    await expect(limit.onRoom({ timeout: 1 })).rejects.toThrow(TimeoutError);
    const controller = new AbortController();
    const [aborted, ...others] = [limit.onRoom({ signal: controller.signal }), limit.onRoom(), limit.onRoom()];
    controller.abort('enough');
    await expect(aborted).rejects.toBe('enough');
    expect(await isPending(Promise.race(others))).toBe(true);
    gate.resolve();
    await Promise.all([...tasks, ...others]);
  });
});
