import fc from 'fast-check';
import { createLimiter } from 'threadgate';
import { expect, test } from 'vitest';
import { rounds } from '../support/rounds.js';
import { type Deferred, deferred, flush, ManualSource } from './helpers.js';

const step = fc.oneof(
  {
    weight: 6,
    arbitrary: fc.record({
      kind: fc.constant('run' as const),
      weight: fc.integer({ min: 1, max: 3 }),
      priority: fc.integer({ min: -4, max: 4 }),
    }),
  },
  { weight: 3, arbitrary: fc.record({ kind: fc.constant('call' as const) }) },
  { weight: 5, arbitrary: fc.record({ kind: fc.constantFrom('finish', 'finish', 'abort'), pick: fc.nat() }) },
  { weight: 1, arbitrary: fc.record({ kind: fc.constant('resize' as const), to: fc.integer({ min: 3, max: 6 }) }) },
  { weight: 1, arbitrary: fc.record({ kind: fc.constantFrom('pause', 'resume', 'resume', 'clearQueue') }) },
);

interface Job {
  id: number;
  weight: number;
  priority: number;
  gate: Deferred<void>;
  controller: AbortController | undefined;
}

const weightOf = (jobs: Job[]): number => jobs.reduce((sum, job) => sum + job.weight, 0);

test.each([false, true])('the limiter follows a sorted list (with permits: %s)', async (withPermits) => {
  const property = fc.asyncProperty(fc.array(step, { maxLength: 80, size: 'max' }), async (steps) => {
    const source = new ManualSource();
    const limit = createLimiter({ concurrency: 3, permits: withPermits ? source : undefined });
    const actual = { started: [] as number[], outcomes: new Map<number, string>() };
    const expected = { started: [] as number[], outcomes: new Map<number, string>() };
    const settle = ({ id }: Job, outcome: string): unknown =>
      expected.outcomes.has(id) || expected.outcomes.set(id, outcome);
    let waiting: Job[] = [];
    const running: Job[] = [];
    let paused = false;

    for (const [id, action] of steps.entries()) {
      if (action.kind === 'run' || action.kind === 'call') {
        const controller = action.kind === 'run' ? new AbortController() : undefined;
        const job: Job = { id, weight: 1, priority: 0, ...action, gate: deferred(), controller };
        const fn = (): Promise<void> => {
          actual.started.push(id);
          return job.gate.promise;
        };
        (controller ? limit.run(fn, { ...action, signal: controller.signal }) : limit(fn)).then(
          () => actual.outcomes.set(id, 'done'),
          (error: Error) => actual.outcomes.set(id, error.name),
        );
        waiting = [...waiting, job].sort((a, b) => b.priority - a.priority);
      } else if (action.kind === 'finish' && running.length > 0) {
        const [job] = running.splice(action.pick % running.length, 1);
        job.gate.resolve();
        settle(job, 'done');
      } else if (action.kind === 'abort') {
        const job = [...waiting, ...running][action.pick % (waiting.length + running.length)];
        if (job?.controller === undefined) continue;
        job.controller.abort();
        settle(job, 'AbortError');
        waiting = waiting.filter((other) => other !== job);
      } else if (action.kind === 'resize') {
        limit.concurrency = action.to;
      } else if (action.kind === 'clearQueue') {
        limit.clearQueue();
        for (const job of waiting.splice(0)) settle(job, 'AbortError');
      } else if (action.kind === 'pause' || action.kind === 'resume') {
        limit[action.kind]();
        paused = action.kind === 'pause';
      }

      while (!paused && waiting.length > 0 && weightOf(running) + waiting[0].weight <= limit.concurrency) {
        expected.started.push(waiting[0].id);
        running.push(...waiting.splice(0, 1));
      }
      for (await flush(); source.requests.length > 0; await flush()) source.grant();

      expect(actual).toEqual(expected);
      expect([limit.activeCount, limit.pendingCount]).toEqual([running.length, waiting.length]);
      expect(source.held).toBe(withPermits ? weightOf(running) : 0);
    }
  });
  await fc.assert(property, { seed: 20_240_611, numRuns: rounds(120) });
});

test('any priorities come out as a stable sort, whichever tasks are aborted', async () => {
  const task = fc.record({
    priority: fc.oneof(fc.integer({ min: -20, max: 20 }), fc.double({ noNaN: true })),
    abort: fc.boolean(),
  });
  const property = fc.asyncProperty(fc.array(task, { maxLength: 100, size: 'max' }), async (tasks) => {
    const limit = createLimiter(1);
    const order: number[] = [];
    const jobs = tasks.map((job, id) => ({ ...job, id, controller: new AbortController() }));
    limit.pause();
    const all = Promise.allSettled(
      jobs.map(({ id, priority, controller }) =>
        limit.run(() => order.push(id), { priority, signal: controller.signal }),
      ),
    );
    for (const job of jobs) if (job.abort) job.controller.abort();
    limit.resume();
    await all;
    const sorted = jobs.filter((job) => !job.abort).sort((a, b) => b.priority - a.priority || 0);
    expect(order).toEqual(sorted.map(({ id }) => id));
  });
  await fc.assert(property, { seed: 20_240_612, numRuns: rounds(100) });
});
