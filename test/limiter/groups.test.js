import fc from 'fast-check';
import { ClosedError, createLimiter, QueueFullError, Semaphore, TimeoutError } from 'threadgate';
import { expect, test } from 'vitest';
import { isPending, rejection } from '../support/promises.js';
import { rounds } from '../support/rounds.js';
import { deferred, flush } from './helpers.ts';

test('tasks add tasks, under the cap, and the group resolves to the result of its body', async () => {
  const limit = createLimiter(2);
  let [visited, most] = [0, 0];
  const result = await limit.group(({ run }) => {
    const visit = (depth) =>
      run(async () => {
        visited++;
        most = Math.max(most, limit.activeCount);
        await flush();
        if (depth < 4) for (const _ of [0, 1]) visit(depth + 1);
      });
    visit(0);
    return 'done';
  });
  expect([result, visited, most, limit.activeCount]).toEqual(['done', 31, 2, 0]);
});

test('the code that awaits the last task may add the next, through async functions of its own', async () => {
  const seen = [];
  await createLimiter(1).group(({ run }) => {
    const through = async (depth, n) => (depth === 0 ? await run(() => n) : await through(depth - 1, n));
    const step = async (n) => seen.push(await through(10, n)) < 3 && step(n + 1);
    void step(0);
  });
  expect(seen).toEqual([0, 1, 2]);
});

test('a failure aborts the group before the slot is used again, also by another user of the limiter', async () => {
  const limit = createLimiter(1);
  let signal;
  const group = limit.group((own) => {
    ({ signal } = own);
    own.run(() => Promise.reject(undefined));
  });
  const other = limit(() => signal.aborted);
  expect([await Promise.allSettled([group]), await other]).toEqual([[{ status: 'rejected', reason: undefined }], true]);
});

test('a task that throws at once stops those that got a slot with it', async () => {
  const started = [];
  const group = createLimiter(3).group(({ run }) => {
    for (const n of [0, 1, 2]) run(() => started.push(n) && JSON.parse('{'));
  });
  expect([await rejection(group), started]).toEqual([expect.any(SyntaxError), [0]]);
});

test('it waits for a task that has timed out, and for its permits', async () => {
  const permits = new Semaphore(1);
  const gate = deferred();
  const aborted = deferred();
  const group = createLimiter(permits).group(({ run, signal }) => {
    signal.addEventListener('abort', aborted.resolve);
    run(() => gate.promise, { timeout: 1 });
  });
  await aborted.promise;
  expect(await isPending(group)).toBe(true);
  gate.resolve();
  expect([await rejection(group), permits.available]).toEqual([expect.any(TimeoutError), 1]);
});

test.each([true, false])('clearQueue fails it, with rejectOnClear: %s', async (rejectOnClear) => {
  const limit = createLimiter({ concurrency: 1, rejectOnClear });
  const group = limit.group(({ run }) => {
    run(() => {});
    run(() => {});
    limit.clearQueue();
  });
  expect((await rejection(group)).name).toBe('AbortError');
});

test('a task that is refused fails it, and bad input is named', async () => {
  const limit = createLimiter({ concurrency: 1, maxQueue: 1 });
  await expect(limit.group(({ run }) => void [1, 2, 3].map(() => run(flush)))).rejects.toThrow(QueueFullError);
  await expect(limit.group(({ run }) => void run('text'))).rejects.toThrow('fn must be a function');
  await expect(limit.group()).rejects.toThrow('body must be a function');
  await expect(limit.group(expect.unreachable, { signal: AbortSignal.abort('early') })).rejects.toBe('early');
});

test('an ended group refuses tasks, and leaves its signal alone', async () => {
  const stop = new AbortController();
  const { run, signal } = await createLimiter(1).group((group) => group, { signal: stop.signal });
  stop.abort();
  expect([await rejection(run(expect.unreachable)), signal.aborted]).toEqual([expect.any(ClosedError), false]);
});

const step = fc.oneof(
  { weight: 6, arbitrary: fc.record({ kind: fc.constant('add'), owner: fc.nat(2), priority: fc.nat(2) }) },
  { weight: 4, arbitrary: fc.record({ kind: fc.constantFrom('finish', 'finish', 'finish', 'fail'), pick: fc.nat() }) },
  {
    weight: 1,
    arbitrary: fc.record({ kind: fc.constantFrom('return', 'return', 'throw', 'abort'), owner: fc.nat(1) }),
  },
);

/** Two groups and a plain user on one limiter of two slots, as lists. Owner 2 is the plain user. */
class Model {
  started = [];
  tasks = {};
  signals = [];
  waiting = [];
  running = [];
  groups = [0, 1].map(() => ({ hasBody: true, failure: undefined, outcome: undefined }));

  add(task) {
    const group = this.groups[task.owner];
    if (group?.outcome !== undefined) this.tasks[task.id] = 'ClosedError';
    else if (group?.failure !== undefined) this.tasks[task.id] = group.failure;
    else this.waiting.push(task);
  }

  end(task, outcome, hasFailed) {
    this.running.splice(this.running.indexOf(task), 1);
    this.tasks[task.id] ??= outcome;
    if (hasFailed) this.fail(task.owner, outcome);
  }

  fail(owner, error) {
    const group = this.groups[owner];
    if (group === undefined || (group.failure ?? group.outcome) !== undefined) return;
    group.failure = error;
    for (const task of [...this.waiting, ...this.running]) if (task.owner === owner) this.tasks[task.id] = error;
    for (const task of this.running) if (task.owner === owner) this.signals.push(task.id);
    this.waiting = this.waiting.filter((task) => task.owner !== owner);
  }

  advance() {
    this.waiting.sort((a, b) => b.priority - a.priority || a.id - b.id);
    while (this.running.length < 2 && this.waiting.length > 0) {
      this.running.push(this.waiting.shift());
      this.started.push(this.running.at(-1).id);
    }
    for (const [owner, group] of this.groups.entries()) {
      const hasTask = [...this.waiting, ...this.running].some((task) => task.owner === owner);
      if (!group.hasBody && !hasTask) group.outcome ??= group.failure ?? 'result';
    }
  }
}

test.each([false, true])('groups follow a model (with permits: %s)', async (withPermits) => {
  const property = fc.asyncProperty(fc.array(step, { maxLength: 40, size: 'max' }), async (steps) => {
    const limit = createLimiter(withPermits ? new Semaphore(2) : 2);
    const model = new Model();
    const actual = { started: [], tasks: {}, signals: [], outcomes: [undefined, undefined] };
    const keep = (into, key) => (outcome) => {
      into[key] = outcome?.name ?? outcome;
    };
    const owners = [0, 1].map((at) => {
      const owner = { body: deferred(), stop: new AbortController() };
      const body = ({ run }) => Object.assign(owner, { run }).body.promise;
      limit.group(body, { signal: owner.stop.signal }).then(keep(actual.outcomes, at), keep(actual.outcomes, at));
      return owner;
    });

    for (const [id, action] of steps.entries()) {
      const { kind, owner, priority } = action;
      if (kind === 'add') {
        const task = { id, owner, priority, gate: deferred() };
        const fn = ({ signal }) => {
          actual.started.push(id);
          signal.addEventListener('abort', () => actual.signals.push(id));
          return task.gate.promise;
        };
        (owners[owner] ?? limit).run(fn, { priority }).then(keep(actual.tasks, id), keep(actual.tasks, id));
        model.add(task);
      } else if (kind === 'finish' || kind === 'fail') {
        const task = model.running[action.pick % model.running.length];
        task?.gate[kind === 'fail' ? 'reject' : 'resolve'](`${kind} ${id}`);
        if (task !== undefined) model.end(task, `${kind} ${id}`, kind === 'fail');
      } else if (kind === 'abort') {
        owners[owner].stop.abort(`abort ${id}`);
        model.fail(owner, `abort ${id}`);
      } else if (model.groups[owner].hasBody) {
        owners[owner].body[kind === 'throw' ? 'reject' : 'resolve'](kind === 'throw' ? `throw ${id}` : 'result');
        model.groups[owner].hasBody = false;
        if (kind === 'throw') model.fail(owner, `throw ${id}`);
      }
      model.advance();
      await flush();
      expect({ ...actual, signals: actual.signals.toSorted() }).toEqual({
        started: model.started,
        tasks: model.tasks,
        signals: model.signals.toSorted(),
        outcomes: model.groups.map(({ outcome }) => outcome),
      });
    }
    limit.clearQueue();
  });
  await fc.assert(property, { seed: 27, numRuns: rounds(300) });
});

test('a task that comes after its group has failed needs no handler', async () => {
  let run;
  const failing = createLimiter(1).group((group) => {
    ({ run } = group);
    throw new SyntaxError('first');
  });
  await expect(failing).rejects.toThrow('first');
  const late = run(() => {});
  await new Promise(setImmediate);
  await expect(late).rejects.toBeInstanceOf(ClosedError);
});
