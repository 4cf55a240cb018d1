import { Worker } from 'node:worker_threads';
import { ClosedError, Mutex, QueueFullError, Semaphore, TimeoutError, WorkerCrashedError } from 'threadgate';
import { describe, expect, test, vi } from 'vitest';
import { hasProof } from '../support/proof.js';
import { createPool, fixture, node, range } from './helpers.js';
import { JOBS, keyedPool, newGate } from './keyed.js';

/** A blocked thread's watchdog cannot fire, so each call has this one. */
const LIMIT = { timeout: 20_000 };

function thrownBy(call) {
  try {
    call();
  } catch (error) {
    return error;
  }
  throw new Error('it did not throw');
}

describe('runSync', () => {
  test("gives an async job's result or error, as a new pool's first call", () => {
    const pool = keyedPool();
    expect(pool.runSync('echo', [{ list: [1, 2] }], LIMIT)).toEqual({ list: [1, 2] });
    const error = thrownBy(() => pool.runSync('fail', [], LIMIT));
    expect([error instanceof RangeError, error.code]).toEqual([true, 'E_FAR']);
    expect(pool.stats).toMatchObject({ completed: 1, failed: 1, queued: 0, running: 0 });
  });

  test('finishes a job that waits for room in a full stdout, and loses none of its output', async () => {
    const script = `const pool = new (require('threadgate').Pool)('./keyed.js', { size: 1 });
      process.stdout.cork();
      pool.runSync('pipeOut', [Array(8).fill('x'.repeat(65536))], { timeout: 20000 });
      process.stdout.uncork();`;
    expect((await node('--input-type=commonjs', '-e', script)).length).toBe(8 * 65_536);
  });

  test('carries primitives, transfers and tens of megabytes both ways', () => {
    const pool = keyedPool({ size: 1 });
    expect(pool.runSync('echo', [new Mutex(7)], LIMIT).lockSync().value).toBe(7);
    expect(pool.runSync('text', [40_000_000], LIMIT).length).toBe(40_000_000);
    const bytes = new Uint8Array(30_000_000).fill(1);
    const back = pool.runSync('echo', [bytes], { ...LIMIT, transfer: [bytes.buffer] });
    expect([bytes.length, back.length, back.at(-1)]).toEqual([0, 30_000_000, 1]);
  });

  test('works inside a worker', () => {
    expect(keyedPool().runSync('nested', [5], LIMIT)).toBe(5);
  });

  test('works on a worker whose script listens for messages before it exposes its jobs', () => {
    const pool = createPool({ size: 1 }, () => new Worker(fixture('listens-first.js')));
    expect(() => pool.runSync('missing', [], LIMIT)).toThrow(/there is no job named "missing"/);
  });

  test.for(['module', 'commonjs'])(
    'in a %s writes output before it returns, and lets the process exit',
    async (type) => {
      const load = type === 'module' ? "await import('threadgate')" : "require('threadgate/pool')";
      const script = `const pool = new (${load}).Pool('./keyed.js');
      pool.runSync('print', ['inside']);
      console.log('after');`;
      expect(await node(`--input-type=${type}`, '-e', script)).toBe('inside\nafter\n');
    },
  );

  test('calls onReport before it returns, and throws what that throws', () => {
    const pool = keyedPool({ size: 1 });
    const reports = [];
    expect(pool.runSync('report', [1000], { ...LIMIT, onReport: (n) => reports.push(n) })).toBe(1000);
    expect(reports).toEqual(range(1000));
    expect(() => pool.runSync('report', [2], { ...LIMIT, onReport: () => JSON.parse('{') })).toThrow(SyntaxError);
  });

  test('refuses bad input, and names the cause', async () => {
    const pool = keyedPool({ size: 1, maxQueue: 0 });
    expect(() => pool.runSync('echo', [], { signal: new AbortController().signal })).toThrow(/signal cannot end/);
    expect(() => pool.runSync('echo', [], { timeout: -1 })).toThrow(RangeError);
    expect(() => pool.runSync('echo', [], null)).toThrow(/options must be an object/);
    expect(() => pool.runSync('echo', [() => {}])).toThrow(/args\[0\] is a function/);
    expect(() => pool.runSync('ecco', [], LIMIT)).toThrow(/no job named "ecco"/);
    const gate = newGate();
    const running = pool.run('block', [gate.words]);
    expect(() => pool.runSync('echo', [])).toThrow(QueueFullError);
    gate.open();
    await Promise.all([running, pool.close()]);
    expect(() => pool.runSync('echo', [])).toThrow(ClosedError);
    const own = createPool({}, () => own.runSync('echo', []));
    expect(() => own.runSync('echo', [], LIMIT)).toThrow(/own source function/);
  });
});

describe("the pool's other jobs", () => {
  test('run meanwhile, and settle afterwards', async () => {
    const pool = keyedPool({ size: 1 });
    const events = [];
    const before = range(3000).map((n) => pool.run('ordinal', n % 500 ? [] : ['x'.repeat(800_000)]));
    before[0].then(() => events.push('settled'));
    events.push(pool.runSync('ordinal', [], LIMIT));
    expect(await Promise.all(before)).toEqual(range(3000).map((n) => n + 1));
    expect(events).toEqual([3001, 'settled']);
  });

  test('time out meanwhile, also under fake timers', async () => {
    const pool = keyedPool({ size: 1 });
    vi.useFakeTimers();
    const endless = pool.run('die', ['never'], { timeout: 20 });
    try {
      expect(pool.runSync('echo', [1], LIMIT)).toBe(1);
    } finally {
      vi.useRealTimers();
    }
    await expect(endless).rejects.toThrow(TimeoutError);
  });

  test('are not held up by their reports, which come afterwards', async () => {
    const pool = keyedPool({ size: 1 });
    const reports = [];
    const reporting = pool.run('report', [5000], { onReport: (n) => reports.push(n) });
    expect([pool.runSync('echo', [1], LIMIT), reports]).toEqual([1, []]);
    expect([await reporting, reports]).toEqual([5000, range(5000)]);
  });

  test('let a worker be torn down and replaced meanwhile', () => {
    const pool = keyedPool({ size: 1, recycle: { jobs: 1 }, teardown: 'id' });
    expect(range(4).map(() => pool.runSync('ordinal', [], LIMIT))).toEqual([1, 1, 1, 1]);
  });
});

describe('a timeout of runSync', () => {
  test('counts the wait, and leaves the running job alone', async () => {
    const [pool, gate] = [keyedPool({ size: 1, name: 'lint' }), newGate()];
    const blocker = pool.run('block', [gate.words]);
    const error = thrownBy(() => pool.runSync('ordinal', [], { timeout: 30 }));
    expect([error instanceof TimeoutError, error.message]).toEqual([
      true,
      'job "ordinal" timed out after 30 ms on Pool "lint"',
    ]);
    expect(error.stack.split('\n')[1]).toContain('run-sync.test.js');
    gate.open();
    expect(pool.runSync('ordinal', [], LIMIT)).toBe(1);
    await blocker;
  });

  test('spoils no later call, however often it happens', () => {
    const pool = keyedPool({ size: 1 });
    for (const n of range(5)) {
      expect(pool.runSync('echo', [n], LIMIT)).toBe(n);
      expect(() => pool.runSync('slowly', ['late', 5000], { timeout: 10 })).toThrow(TimeoutError);
    }
  });

  test('keeps the worker of a job that stops within its grace', () => {
    const pool = keyedPool({ size: 1, grace: 20_000 });
    const thread = pool.runSync('id', [], LIMIT);
    expect(() => pool.runSync('obey', [], { timeout: 10 })).toThrow(TimeoutError);
    expect(pool.runSync('id', [], LIMIT)).toBe(thread);
  });
});

describe('a death during runSync', () => {
  test('says why, for an exit and for an uncaught error', () => {
    const pool = keyedPool({ size: 1 });
    expect(thrownBy(() => pool.runSync('die', ['exit'], LIMIT)).cause.exitCode).toBe(3);
    expect(thrownBy(() => pool.runSync('die', ['throw'], LIMIT)).cause).toBeInstanceOf(SyntaxError);
  });

  test.runIf(hasProof).for(['exit', 'throw', 'heap', 'never'])(
    'by %s frees its permit, and the next call works',
    (how) => {
      const pool = keyedPool({ size: 1, resourceLimits: { maxOldGenerationSizeMb: 24 } });
      const slots = new Semaphore(1);
      pool.runSync('echo', [slots], LIMIT);
      const error = thrownBy(() => pool.runSync('die', [how, slots], how === 'never' ? { timeout: 200 } : LIMIT));
      expect(error).toBeInstanceOf(how === 'never' ? TimeoutError : WorkerCrashedError);
      expect([slots.available, pool.runSync('echo', [1], LIMIT)]).toEqual([1, 1]);
    },
  );

  test('is told once, and close() does not wait for it again', async () => {
    const onError = vi.fn();
    const pool = keyedPool({ size: 1, onError });
    expect(() => pool.runSync('die', ['throw'], LIMIT)).toThrow(WorkerCrashedError);
    await pool.run('echo', [1]);
    await pool.close();
    expect([onError.mock.calls, pool.stats.failed]).toEqual([[], 1]);
  });

  test('of a module that does not load gives its error, at each call', () => {
    const pool = createPool({}, fixture('no-such-module.js'));
    for (const _ of range(2))
      expect(thrownBy(() => pool.runSync('echo', [], LIMIT)).cause.code).toBe('ERR_MODULE_NOT_FOUND');
  });

  test.runIf(hasProof).for([
    ['its own script', [{ size: 1 }, () => new Worker(fixture('no-such-module.js'))]],
    ['a preloaded module', [{ size: 1, execArgv: ['--require', './no-such-module.cjs'] }, JOBS]],
  ])('of a worker that fails in %s is seen too', ([, [options, source]]) => {
    expect(() => createPool(options, source).runSync('echo', [], LIMIT)).toThrow(WorkerCrashedError);
  });

  test('without proof, exits and timeouts still leave the pool working', async () => {
    const script = `const pool = new (require('threadgate').Pool)('./keyed.js', { size: 1 });
      for (const how of ['exit', 'throw', 'never', 'never', 'never']) {
        pool.runSync('id');
        try { pool.runSync('die', [how], how === 'never' ? { timeout: 10 } : {}); } catch ({ name }) { console.log(name[0]); }
      }`;
    const flags = ['--require', '../../support/without-proc.cjs', '--input-type=commonjs'];
    expect(await node(...flags, '-e', script)).toBe('W\nW\nT\nT\nT\n');
  });
});
