import { AsyncLocalStorage } from 'node:async_hooks';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { expect, onTestFinished, test } from 'vitest';
import { keyedPool, newGate } from './keyed.js';

function eventsOf(topic, pool, onEvent) {
  const events = [];
  const note = (event) => event.pool === pool && events.push(event) && onEvent?.(event);
  subscribe(`threadgate:${topic}`, note);
  onTestFinished(() => unsubscribe(`threadgate:${topic}`, note));
  return events;
}

test("each job's end is published before its caller hears, with its times and its error", async () => {
  const [pool, gate, events] = [keyedPool({ size: 1, name: 'ends' }), newGate(), eventsOf('job:end', 'ends')];
  await pool.run('slowly', [1, 20]);
  expect(events).toEqual([{ pool: 'ends', job: 'slowly', waitTime: expect.any(Number), runTime: expect.any(Number) }]);
  expect([events[0].waitTime > 0, events[0].runTime > 15]).toEqual([true, true]);
  pool.runSync('id', [], { timeout: 20_000 });
  expect(events[1].job).toBe('id');

  const timedOut = pool.run('block', [gate.words], { timeout: 20 });
  const dropped = pool.run('id', [], { signal: AbortSignal.timeout(1) });
  const errors = await Promise.all([dropped, timedOut, pool.run('fail')].map((job) => job.catch((error) => error)));
  expect(events.slice(2).map(({ error }) => error)).toEqual(errors);
  expect([events[2].runTime, events[3].runTime > 15]).toEqual([0, true]);
});

test("each worker's start is published, and its end with the reason", async () => {
  const [starts, ends] = [eventsOf('worker:start', 'lives'), eventsOf('worker:end', 'lives')];
  const pool = keyedPool({ size: 1, name: 'lives', recycle: { jobs: 2 } });
  const thread = await pool.run('id');
  await pool.run('id');
  await pool.run('die', ['exit']).catch(() => {});
  await pool.run('die', ['never'], { timeout: 1 }).catch(() => {});
  await pool.run('id');
  await pool.close();
  await keyedPool({ name: 'lives', idleTimeout: 1 }).run('id');
  await expect.poll(() => ends.length, { timeout: 20_000 }).toBe(5);

  const reasons = ['recycled', 'crashed', 'cancelled', 'closed', 'idle'];
  expect(starts[0]).toEqual({ pool: 'lives', threadId: thread });
  expect(ends.toSorted((a, b) => a.threadId - b.threadId)).toEqual(
    starts.map((start, at) => ({ ...start, reason: reasons[at] })),
  );
});

test('a subscriber may call the pool', async () => {
  const pool = keyedPool({ size: 1, name: 'calls' });
  const results = [];
  eventsOf(
    'job:end',
    'calls',
    ({ job }) => job === 'id' && results.push(pool.runSync('echo', [1], { timeout: 20_000 })),
  );
  await Promise.all([pool.run('id'), pool.run('id')]);
  expect(results).toEqual([1, 1]);
});

test("a subscriber runs in no caller's context", async () => {
  const [pool, storage, stores] = [keyedPool({ size: 1, name: 'contexts' }), new AsyncLocalStorage(), []];
  eventsOf('job:end', 'contexts', () => stores.push(storage.getStore()));
  await storage.run('clearer', () => [pool.run('id').catch(() => {}), pool.clearQueue()][0]);
  storage.run('blocked', () => pool.runSync('id', [], { timeout: 20_000 }));
  expect(stores).toEqual([undefined, undefined]);
});
