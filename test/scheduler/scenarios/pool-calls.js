// Jobs that call their host, yield values, or fail together.
import assert from 'node:assert/strict';
import { LARGE, ONE, ONE_REPLACED, scenario } from './pool-common.js';

const host = { echo: (value) => value };
/** Its timer may outlast a job whose worker is killed, so it is not one that keeps the thread alive. */
const hostAfter = (t, ms) => ({
  echo: (value) => new Promise((done) => t.host.afterUnlessIdle(ms, () => done(value))),
});
const ALONE = { size: 0, workers: 0, inline: true };

/** Each value must come back as the answer to its own call. */
const ask = (run, form, values, options) => run('ask', [form, values], { host, expected: `${values}`, ...options });

const calls = ['call', 'callSync'].flatMap((form) => {
  const name = (what) => `calls/${form === 'call' ? 'async' : 'blocking'}/${what}`;
  const never = { echo: () => new Promise(() => {}) };
  return [
    // The outbox of answers holds two, so the third may go by message.
    scenario(name('in-turn'), ONE, (run) => Promise.all([ask(run, form, [1, 2, 3]), ask(run, form, [4])])),
    scenario(name('by-message'), ONE, (run, t) => ask(run, form, [LARGE, 2], { host: hostAfter(t, 1) })),
    scenario(name('on-lanes'), { ...ONE, jobsPerWorker: 2 }, (run, t) =>
      Promise.all([ask(run, 'call', [1], { host: hostAfter(t, 2) }), ask(run, form, [2])]),
    ),
    scenario(name('times-out'), ONE, async (run, t, _, pool) => {
      const options = { host: hostAfter(t, 3) };
      const answers = await pool.run('ask', [7, [form, [1, 2], { timeout: 3 }]], options).catch((error) => error);
      assert.ok(t.anyKilled || /^(1|TimeoutError),(2|TimeoutError)$/.test(answers), `the answers were ${answers}`);
      await ask(run, form, [3]);
    }),
    scenario(name('cancelled-within-grace'), { ...ONE, grace: Infinity }, (run) =>
      Promise.all([ask(run, form, [1], { host: never, timeout: 3, mayFail: ['TimeoutError'] }), ask(run, form, [2])]),
    ),
    ...[0, Infinity].map((grace) =>
      scenario(name(`aborted-with-grace-${grace}`), { ...ONE_REPLACED, grace }, (run, t) =>
        Promise.all([ask(run, form, [1, 2], { signal: t.signal, mayFail: ['aborted'] }), ask(run, form, [3])]),
      ),
    ),
    scenario(name('terminated'), ONE, async (run, t, _, pool) => {
      const job = ask(run, form, [1], { host: never, mayFail: ['ClosedError'] });
      await t.delay(2);
      await Promise.all([job, pool.terminate()]);
    }),
    scenario(name('after-a-stray-answer'), ONE, (run) =>
      Promise.all([run('askAndLeave', undefined, { host }), ask(run, form, [2])]),
    ),
    scenario(`sync-${name('served')}`, ONE, (run) =>
      Promise.all([ask(run, form, [1]), ask(run, form, [2, LARGE], { form: 'runSync' })]),
    ),
    { ...scenario(name('inline'), ALONE, (run) => ask(run, form, [1, LARGE, 3])), mortal: [] },
  ];
});

const VALUES = [1, 2, LARGE, 4];

/** The loop must see each value once and in order. Only an error of `mayFail`, or a kill, may cut it short. */
function loop({ leavesAfter = VALUES.length + 1, mayFail = [], optionsOf }) {
  return async (run, t, { gate, starts }, pool) => {
    const seen = [];
    try {
      for await (const value of pool.iterate('yields', [7, VALUES], { readAhead: 2, ...optionsOf?.(t) })) {
        if (seen.push(value) === leavesAfter) break;
      }
      assert.equal(seen.length, Math.min(leavesAfter, VALUES.length), 'a value is lost');
      assert.ok(
        t.anyKilled || t.host.load(gate, 0) === starts[7],
        "the loop has ended ahead of the generator's finally",
      );
    } catch (error) {
      if (!mayFail.includes(error?.name ?? error) && !(t.anyKilled && error.name === 'WorkerCrashedError')) throw error;
    }
    assert.deepEqual(seen, VALUES.slice(0, seen.length), 'a value is lost or repeated');
    await run('echo', 1);
  };
}

const generators = [
  scenario('generator/whole', ONE, loop({})),
  scenario('generator/one-ahead', ONE, loop({ optionsOf: () => ({ readAhead: 1 }) })),
  scenario('generator/left', ONE, loop({ leavesAfter: 1 })),
  ...[0, Infinity].flatMap((grace) => {
    const options = { ...ONE_REPLACED, grace };
    return [
      scenario(
        `generator/aborted-with-grace-${grace}`,
        options,
        loop({ mayFail: ['aborted'], optionsOf: ({ signal }) => ({ signal }) }),
      ),
      scenario(
        `generator/times-out-with-grace-${grace}`,
        options,
        loop({ mayFail: ['TimeoutError'], optionsOf: () => ({ timeout: 3 }) }),
      ),
    ];
  }),
  { ...scenario('generator/inline', ALONE, loop({ leavesAfter: 3 })), mortal: [] },
];

/** `add` gives a group its jobs. When the group has ended, so must every job of it, and the pool must still work. */
function group(add, { mayFail = [], mustFail = false, mustNotStart = [] }) {
  return async (_, t, { starts }, pool) => {
    const signal = mayFail.includes('aborted') ? t.signal : undefined;
    const jobs = [];
    const body = (own) => void add((...args) => jobs.push(own.run(...args)));
    const error = await pool.group(body, { signal }).catch((failure) => failure);
    const isExpected = error === undefined ? !mustFail : mayFail.includes(error.name ?? error);
    assert.ok(isExpected || (t.anyKilled && error?.name === 'WorkerCrashedError'), `the group gave ${String(error)}`);
    assert.equal(pool.stats.running + pool.stats.queued, 0, 'a job has outlasted its group');
    for (const { reason } of await Promise.allSettled(jobs))
      assert.notEqual(typeof reason, 'symbol', 'a job has no error');
    assert.ok(t.anyKilled || mustNotStart.every((job) => starts[job] === 0), 'a job started after a failure');
    await pool.run('echo', [7, 1]).catch((failure) => assert.ok(t.anyKilled, failure));
  };
}

/** One worker may be killed, one ended for its own job, and one for a job that it started as the group failed. */
const TWICE_REPLACED = { size: 1, workers: 4 };
const FAILS = { mayFail: ['SyntaxError'], mustFail: true };

const groups = [
  scenario(
    'group/fails',
    TWICE_REPLACED,
    group((add) => [add('fail', [0]), add('echo', [1, 1]), add('echo', [2, LARGE])], {
      ...FAILS,
      mustNotStart: [1, 2],
    }),
  ),
  {
    // The job that was called first waits behind one of higher priority, unless a worker has started it by then.
    ...scenario('group/fails-ahead-of-an-earlier-job', ONE, async (run, t, { starts, gate }, pool) => {
      const first = run('gated', undefined, { priority: 2 });
      const body = (own) => void [own.run('echo', [2, 1]), own.run('fail', [1], { priority: 1 })];
      const failed = pool.group(body).then(assert.fail, () => {});
      t.host.store(gate, 0, 1);
      t.host.notifyAll(gate, 0);
      await Promise.all([first, failed]);
      assert.equal(starts[2], 0, 'a job started after a failure');
    }),
    mortal: [],
  },
  scenario(
    'group/fails-beside-a-running-job',
    { size: 2, workers: 3, grace: Infinity },
    group((add) => [add('obey', [2]), add('fail', [0]), add('echo', [3, 1])], FAILS),
  ),
  scenario(
    'group/times-out',
    TWICE_REPLACED,
    group((add) => [add('hang', [0], { timeout: 3 }), add('echo', [1, 1])], {
      mayFail: ['TimeoutError'],
      mustFail: true,
      mustNotStart: [1],
    }),
  ),
  scenario(
    'group/aborted',
    TWICE_REPLACED,
    group((add) => [add('slow', [0, 1]), add('echo', [1, LARGE])], { mayFail: ['aborted'] }),
  ),
  scenario(
    'group/waits-too-long',
    TWICE_REPLACED,
    group((add) => [add('slow', [0, 1]), add('echo', [1, 1], { queueTimeout: 5 })], { mayFail: ['TimeoutError'] }),
  ),
];

export const poolCalls = [...calls, ...generators, ...groups];
