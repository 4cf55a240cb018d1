import { ClosedError, QueueFullError, TimeoutError, waitWhile } from 'threadgate';
import { expect, test } from 'vitest';
import { deferred } from '../limiter/helpers.ts';
import { createPool, fixture, range, rejection } from './helpers.js';
import { needWorkers } from './modes.js';

const poolOf = (options) => createPool({ size: 1, ...options }, fixture('calling.js'));
const newWords = () => new Int32Array(new SharedArrayBuffer(16));

test('a group resolves to the result of its body once the jobs have ended, those that their results add included', async () => {
  const pool = poolOf({ size: 2 });
  const seen = [];
  const result = await pool.group(({ run }) => {
    const visit = async (n) => {
      const [next] = await run('list', [2 * n]);
      seen.push(n);
      if (next < 64) for (const child of [next, next + 1]) void visit(child);
    };
    void visit(1);
    return 'done';
  });
  expect([result, seen.length]).toEqual(['done', 63]);
});

test('no waiting job starts after a failure, even one that was called earlier, and others of the pool carry on', async () => {
  const gate = deferred();
  const words = newWords();
  const pool = poolOf({ host: { gate: () => gate.promise } });
  const key = 1;
  const first = pool.run('ask', ['call', 'gate'], { key, priority: 9 });
  let waiting;
  const group = pool.group(({ run }) => {
    waiting = range(50).map(() => run('mark', [words, 0], { key }));
    run('fail', ['first'], { key, priority: 1 });
  });
  const other = pool.run('add', [1, 2], { key });
  gate.resolve();
  const error = await rejection(group);
  expect([error, words[0], await other, await first]).toEqual([new SyntaxError('first'), 0, 3, undefined]);
  for (const job of waiting) expect(await rejection(job)).toBe(error);
});

test.each(['job', 'body', 'signal', 'timeout'])(
  'a failure by its %s cancels the running jobs, and waits for them',
  async (how) => {
    const words = newWords();
    const stop = new AbortController();
    const pool = poolOf({ jobsPerWorker: 3, grace: Infinity });
    let signal;
    const body = async (group) => {
      ({ signal } = group);
      group.run('obey', [words]);
      group.run('obey', [words]);
      await waitWhile(words, 0, (started) => started < 2);
      if (how === 'job') group.run('fail', ['job']);
      if (how === 'timeout') group.run('obey', [newWords()], { timeout: 1 });
      if (how === 'signal') stop.abort(new SyntaxError('signal'));
      if (how === 'body') throw new SyntaxError('body');
    };
    const error = await rejection(pool.group(body, { signal: stop.signal }));
    expect(error).toEqual(how === 'timeout' ? expect.any(TimeoutError) : new SyntaxError(how));
    expect([words[1], signal.reason === error, pool.stats.running]).toEqual([2, true, 0]);
  },
);

test('without grace, a running job is ended with its worker', async () => {
  needWorkers('it ends a worker');
  const words = newWords();
  const pool = poolOf({ size: 2 });
  const group = pool.group(async ({ run }) => {
    run('obey', [words]);
    await waitWhile(words, 0, (started) => started < 1);
    run('fail', ['first']);
  });
  expect([await rejection(group), words[1], await pool.run('add', [1, 2])]).toEqual([new SyntaxError('first'), 0, 3]);
});

test('a job that is refused fails the group', async () => {
  const pool = poolOf({ maxQueue: 0 });
  await expect(pool.group(({ run }) => void run('add', 'no array'))).rejects.toThrow('args must be an array');
  await expect(pool.group(({ run }) => void range(9).map(() => run('add', [1, 2])))).rejects.toThrow(QueueFullError);
});

test('an ended group refuses jobs', async () => {
  const { run } = await poolOf().group((group) => group);
  await expect(run('add', [1, 2])).rejects.toThrow(ClosedError);
});

test('close lets a group go on adding jobs and refuses a new one, and terminate fails it', async () => {
  const [closing, terminated] = [poolOf(), poolOf()];
  const sum = closing.group(async ({ run }) => run('add', [await run('add', [1, 2]), 4]));
  expect(await Promise.all([sum, closing.close()])).toEqual([7, undefined]);
  await expect(closing.group(() => {})).rejects.toThrow(ClosedError);
  const waiting = terminated.group(({ signal }) => new Promise((resolve) => signal.addEventListener('abort', resolve)));
  await Promise.all([expect(waiting).rejects.toThrow(ClosedError), terminated.terminate()]);
});

test('its body may await onIdle', async () => {
  const pool = poolOf();
  await pool.group(async ({ run }) => {
    run('add', [1, 2]);
    await pool.onIdle();
    expect(pool.stats.completed).toBe(1);
  });
});
