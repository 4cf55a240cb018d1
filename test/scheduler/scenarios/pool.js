import assert from 'node:assert/strict';
import { later } from './common.js';
import { LARGE, ONE, ONE_REPLACED, scenario, TWO } from './pool-common.js';

const each = (run, values) => Promise.all(values.map((value) => run('echo', value)));

/** The jobs in `names` end only after the last one, which must therefore get another worker or lane. */
function behind(names, value) {
  return async (run, t, { gate }) => {
    await each(run, [1, 2]);
    const blocked = names.map((name) => run(name));
    await run('echo', value);
    t.host.store(gate, 0, 1);
    t.host.notifyAll(gate, 0);
    await Promise.all(blocked);
  };
}

const SYNC = { form: 'runSync' };
/** With two workers, the first key has shard 0 and the second shard 1. */
const [HERE, THERE] = [{ key: 0 }, { key: 1 }];

const blocking = [
  scenario('sync', ONE, async (run) => {
    await run('slow', 1, SYNC);
    await run('echo', LARGE, SYNC);
  }),
  scenario('sync-behind-others', ONE, (run) => Promise.all([each(run, [1, LARGE, 3]), run('echo', 4, SYNC)])),
  scenario('sync-between-others', ONE, async (run) => {
    await run('echo', 1);
    await run('echo', 2, SYNC);
    await run('echo', 3);
  }),
  scenario('sync-times-out', ONE_REPLACED, (run) =>
    Promise.all([run('slow', 1, { ...SYNC, timeout: 3, mayFail: ['TimeoutError'] }), run('echo', 2, SYNC)]),
  ),
  scenario('sync-behind-a-timeout', ONE_REPLACED, (run) =>
    Promise.all([run('hang', 1, { timeout: 3, mayFail: ['TimeoutError'] }), run('echo', 2, SYNC)]),
  ),
  scenario('sync-behind-reports', ONE, (run) =>
    Promise.all([run('chatter', 5, { onReport() {} }), run('echo', 2, SYNC)]),
  ),
  scenario(
    'sync-after-teardown',
    { ...ONE_REPLACED, recycle: { jobs: 1 }, teardown: 'tearDown', onError() {} },
    (run) => Promise.all([run('echo', 1, SYNC), run('echo', 2, SYNC)]),
  ),
];

/** A keyed job blocks its worker until a later job without a key has run. */
function beside(value) {
  return async (run, t, { gate }) => {
    await Promise.all([run('echo', 1, HERE), run('echo', 2, THERE)]);
    const blocked = [run('block', undefined, HERE), run('echo', 4, HERE)];
    await run('echo', value);
    t.host.store(gate, 0, 1);
    t.host.notifyAll(gate, 0);
    await Promise.all(blocked);
  };
}

const pinned = [
  scenario('key-in-order', { size: 2, workers: 3 }, async (run, t, { ranOn }) => {
    await Promise.all([run('echo', 1, HERE), run('echo', LARGE, HERE), run('last', 3, HERE)]);
    assert.ok(t.anyKilled || new Set(ranOn.slice(0, 3)).size === 1, 'a key has changed its worker');
  }),
  scenario('key-in-turn', ONE, async (run) => {
    await run('echo', 1, HERE);
    await run('echo', 2, HERE);
  }),
  scenario('key-recycled', { size: 1, workers: 3, recycle: { jobs: 2 } }, (run) =>
    Promise.all([run('echo', 1, HERE), run('echo', 2, HERE), run('echo', LARGE, HERE), run('echo', 4, HERE)]),
  ),
  scenario('key-among-others', ONE, (run) =>
    Promise.all([run('echo', 1), run('echo', LARGE, HERE), run('echo', LARGE), run('echo', 4, HERE), run('echo', 5)]),
  ),
  scenario('key-by-message-between-others', ONE, async (run) => {
    await run('echo', 1, HERE);
    await Promise.all([run('echo', 2), run('echo', LARGE, HERE), run('last', 4)]);
  }),
  scenario('key-by-message-on-two-workers', { size: 2, workers: 3 }, async (run) => {
    await Promise.all([run('echo', 1, HERE), run('echo', 2, THERE)]);
    await Promise.all([run('echo', 3), run('echo', LARGE, HERE), run('echo', 5)]);
  }),
  {
    // The keyed job is due once the first has started. If the other worker took that, only the key's own can tell the host.
    ...scenario('key-by-message-behind-a-start', { size: 2, workers: 2 }, async (run, t, { gate, ranOn }) => {
      await Promise.all([run('echo', 1, HERE), run('echo', 2, THERE)]);
      await t.delay(1);
      const jobs = [run('block'), run('echo', LARGE, HERE), run('echo', 5)];
      await t.delay(3);
      if (ranOn[2] === ranOn[1]) await jobs[1];
      t.host.store(gate, 0, 1);
      t.host.notifyAll(gate, 0);
      await Promise.all(jobs);
    }),
    mortal: [],
  },
  scenario('key-aborted', ONE_REPLACED, (run, t) =>
    Promise.all([
      run('slow', 1),
      run('echo', LARGE, { ...HERE, signal: t.signal, mayFail: ['aborted'] }),
      run('echo', 3),
    ]),
  ),
  scenario('key-on-lanes', { size: 2, workers: 3, jobsPerWorker: 2 }, (run) =>
    Promise.all([run('slow', 1, HERE), run('slow', 2), run('echo', LARGE, HERE), run('echo', 4, THERE)]),
  ),
  scenario('beside-a-busy-key', { size: 2, workers: 3 }, beside(3)),
  scenario('beside-a-busy-key-by-message', { size: 2, workers: 3 }, beside(LARGE)),
  ...[
    ['broadcast', 1],
    ['broadcast-by-message', LARGE],
  ].map(([name, value]) =>
    scenario(name, { size: 2, workers: 3 }, async (run, t, _, all) => {
      const jobs = each(run, [1, 2, 3]);
      const outcomes = await all.broadcast('threadId', [value], { settle: true });
      assert.ok(t.anyKilled || `${outcomes.map((outcome) => outcome.value)}` === '2,3', 'a worker was missed');
      await jobs;
    }),
  ),
  scenario('broadcast-as-it-recycles', { size: 1, workers: 3, recycle: { jobs: 1 } }, async (run, t, _, all) => {
    const job = run('echo', 1);
    const outcomes = await all.broadcast('threadId', [], { settle: true });
    assert.ok(t.anyKilled || outcomes.every(({ value }) => value === 2), 'a later worker ran a broadcast');
    await job;
  }),
  scenario('cleared', ONE, async (run, _, __, clearing) => {
    await run('echo', 1);
    const jobs = [{}, HERE].map((options) => run('echo', 2, { ...options, mayFail: ['AbortError'] }));
    clearing.clearQueue();
    await Promise.all([...jobs, run('echo', 3)]);
  }),
];

const ALONE = { size: 0, workers: 0, inline: true };
const MIXED = { ...ONE, minSize: 1, inline: true };
/** Its worker is a standby at first. */
const GROWING = { ...ONE, inline: true };

const takenBack = scenario('inline/takes-a-job-back', MIXED, (run) =>
  Promise.all([run('slow', 1), run('echo', LARGE)]),
);

const inline = [
  { ...scenario('inline/alone', ALONE, (run) => each(run, [1, LARGE, 3])), mortal: [] },
  scenario('inline/beside-a-worker', MIXED, (run) => each(run, [1, 2, 3, 4])),
  scenario('inline/by-message', MIXED, (run) => each(run, [LARGE, 2, LARGE])),
  {
    // The second job is sent to the worker while that loads, and is taken back just as it becomes ready.
    ...takenBack,
    threads: takenBack.threads.with(1, later(6, takenBack.threads[1])),
    mortal: [],
    stalls: [1],
  },
  scenario('inline/beside-a-key', MIXED, (run) => Promise.all([run('echo', 1), run('echo', 2, HERE), run('slow', 3)])),
  scenario('inline/beside-a-timeout', { ...MIXED, workers: 3 }, (run) =>
    Promise.all([run('hang', 1, { timeout: 3, mayFail: ['TimeoutError'] }), run('echo', 2)]),
  ),
  scenario('sync-beside-inline', MIXED, (run) => Promise.all([run('echo', 1), run('echo', 2, SYNC), run('echo', 3)])),
  scenario('inline/aborted', { ...MIXED, workers: 3 }, (run, t) =>
    Promise.all([run('slow', 1, { signal: t.signal, mayFail: ['aborted'] }), run('echo', 2)]),
  ),
  scenario('inline/behind-gated', MIXED, behind(['gated'], 3)),
  scenario('inline/lanes', { ...MIXED, jobsPerWorker: 2 }, (run) =>
    Promise.all([run('slow', 1), run('slow', LARGE), run('echo', 3)]),
  ),
  scenario('inline/standby-is-not-needed', GROWING, (run) => each(run, [1, 2, 3])),
  scenario('inline/standby-takes-a-key', GROWING, async (run) => {
    await each(run, [1, 2]);
    await run('echo', 3, HERE);
  }),
  scenario('inline/terminated', MIXED, async (run, _, __, terminable) => {
    await run('echo', 1);
    const jobs = [2, LARGE].map((value) => run('slow', value, { mayFail: ['ClosedError'] }));
    await Promise.all([...jobs, terminable.terminate()]);
  }),
];

export const pool = [
  ...inline,
  ...blocking,
  ...pinned,
  scenario('in-turn', ONE, async (run) => {
    await run('echo', 1);
    await run('echo', 2);
  }),
  scenario('burst', ONE, (run) => each(run, [1, 2, 3, 4, 5])),
  scenario('two-workers', TWO, (run) => each(run, [1, 2, 3])),
  scenario('by-message', ONE, (run) => each(run, [LARGE, 2, LARGE])),
  scenario('two-workers-by-message', TWO, (run) => each(run, [1, LARGE, LARGE])),
  scenario('shared-buffer', ONE, async (run, _, { gate }) => {
    await run('echo', gate.buffer, { expected: 4 });
    await run('echo', gate.buffer, { expected: 4 });
  }),
  {
    ...scenario('shared-buffer-behind-a-job', ONE, (run, _, { gate }) =>
      Promise.all([
        run('slow', gate.buffer, { expected: 4 }),
        run('echo', 2),
        run('echo', gate.buffer, { expected: 4 }),
      ]),
    ),
    mortal: [],
    stalls: [1],
  },
  scenario('overtaken', ONE, async (run) => {
    await run('echo', 1);
    await Promise.all([run('echo', 2), run('echo', 3), run('echo', 4, { priority: 1 })]);
  }),
  scenario('aborted', ONE_REPLACED, (run, t) =>
    Promise.all([run('echo', 1, { signal: t.signal, mayFail: ['aborted'] }), run('slow', 2)]),
  ),
  scenario('aborted-by-message', ONE_REPLACED, (run, t) =>
    Promise.all([run('echo', LARGE, { signal: t.signal, mayFail: ['aborted'] }), run('echo', 2)]),
  ),
  {
    ...scenario('aborted-as-it-starts', ONE, async (run) => {
      await run('echo', 1);
      const controller = new AbortController();
      const job = run('hang', 2, { signal: controller.signal, mayFail: ['aborted'] });
      controller.abort('aborted');
      await job;
    }),
    mortal: [],
    stalls: [1],
  },
  scenario('times-out-by-message', ONE, (run) => run('hang', LARGE, { timeout: 3, mayFail: ['TimeoutError'] })),
  scenario('times-out', ONE_REPLACED, (run) =>
    Promise.all([run('hang', 1, { timeout: 3, mayFail: ['TimeoutError'] }), run('echo', 2)]),
  ),
  scenario('ends-as-it-times-out', ONE_REPLACED, (run) =>
    Promise.all([run('echo', 1, { timeout: 3, mayFail: ['TimeoutError'] }), run('slow', 2)]),
  ),
  scenario('terminated', ONE, async (run, _, __, terminable) => {
    await run('echo', 1);
    const jobs = [2, LARGE].map((value) => run('echo', value, { mayFail: ['ClosedError'] }));
    await Promise.all([...jobs, terminable.terminate()]);
  }),
  scenario('ends-when-idle', { ...ONE_REPLACED, idleTimeout: 3 }, async (run, t) => {
    await run('echo', 1);
    await t.delay(3);
    await run('echo', 2);
  }),
  scenario('behind-blocked', { size: 2, workers: 3 }, behind(['block'], 3)),
  scenario('behind-blocked-by-message', { size: 2, workers: 3 }, behind(['block'], LARGE)),
  scenario('lanes', { ...ONE, jobsPerWorker: 2 }, (run) =>
    Promise.all([run('slow', 1), run('slow', LARGE), run('echo', 3)]),
  ),
  scenario('behind-gated', { ...ONE, jobsPerWorker: 2 }, behind(['gated'], 3)),
  scenario(
    'behind-gated-on-two-workers',
    { size: 2, workers: 3, jobsPerWorker: 2 },
    behind(['gated', 'gated', 'gated'], 3),
  ),
  scenario('within-grace', { ...ONE, grace: Infinity }, (run) =>
    Promise.all([run('obey', 1, { timeout: 3, mayFail: ['TimeoutError'] }), run('slow', 2)]),
  ),
  scenario('past-grace', { ...ONE_REPLACED, grace: 3 }, (run) =>
    Promise.all([run('slow', 1, { timeout: 1, mayFail: ['TimeoutError'] }), run('slow', 2)]),
  ),
  scenario('past-grace-in-company', { ...ONE_REPLACED, jobsPerWorker: 2, grace: 3 }, (run) =>
    Promise.all([
      run('hang', 1, { timeout: 1, mayFail: ['TimeoutError'] }),
      ...[2, 3].map((value) => run('slow', value, { mayFail: ['WorkerCrashedError'] })),
    ]),
  ),
  scenario('recycled', { size: 1, workers: 3, recycle: { jobs: 2 }, teardown: 'tearDown', onError() {} }, (run) =>
    each(run, [1, LARGE, 3]),
  ),
  scenario('recycled-in-company', { size: 1, workers: 3, recycle: { jobs: 2 }, jobsPerWorker: 2 }, (run) =>
    Promise.all([run('slow', 1), run('echo', 2), run('slow', 3)]),
  ),
  scenario('map-fails', ONE, async (_, t, { starts }, mapping) => {
    const failure = await mapping.map('fail', [0, 1, 2]).then(assert.fail, (error) => error);
    await mapping.onIdle();
    assert.ok(
      t.anyKilled || (failure.name === 'SyntaxError' && starts[1] + starts[2] === 0),
      'a job started after a failure',
    );
  }),
  scenario('reports', ONE, async (run, t) => {
    const reports = [];
    await run('chatter', 5, { onReport: (n) => reports.push(n) });
    assert.deepEqual(reports, [0, 1, 2, 3, 4].slice(0, t.anyKilled ? reports.length : 5), 'reports are missing');
  }),
  scenario('ready', { ...ONE, minSize: 1 }, async (run, _, __, warming) => {
    await warming.ready();
    await run('echo', 1);
  }),
];
