import { AsyncLocalStorage } from 'node:async_hooks';
import process from 'node:process';
import { Worker } from 'node:worker_threads';
import { createLimiter, Mutex, Pool, waitWhileSync } from 'threadgate';
import { spawn } from 'threadgate/pool';
import { failure, runChecks, same } from './assert.js';
import { conformanceChecks, holdings } from './checks.js';

const isBundled = process.argv.includes('--bundled');
const isDeno = 'deno' in process.versions;
const hasProof = process.platform === 'linux' && !process.argv.includes('--without-proc');

function startWorker(message, isLate) {
  const worker = new Worker(new URL(isLate ? './late-worker.node.js' : './worker.node.js', import.meta.url));
  worker.on('error', () => {});
  worker.postMessage(message);
  return { reply: new Promise((resolve) => worker.once('message', resolve)), terminate: () => worker.terminate() };
}

const poolSource = isBundled
  ? () => new Worker(new URL('./pool-worker.js', import.meta.url))
  : new URL('./tasks.js', import.meta.url);

const checks = conformanceChecks({
  startWorker,
  poolSource,
  recovers: { terminate: !isDeno, error: true, exit: true, ending: true },
});

checks['a limiter keeps AsyncLocalStorage contexts apart'] = async () => {
  const [storage, limit, ids] = [new AsyncLocalStorage(), createLimiter(2), [1, 2, 3, 4, 5, 6]];
  const read = async () => storage.getStore();
  same(await Promise.all(ids.map((id) => storage.run(id, () => (id < 6 ? limit(read) : limit.run(read))))), ids);
};

// Deno cannot stop a worker that never yields.
for (const how of hasProof ? [isDeno ? 'idle' : 'terminate', 'error', 'exit', 'ending'] : []) {
  checks[`a death by ${how} is recovered while the parent is blocked`] = async () => {
    const held = holdings();
    const { terminate } = startWorker({ name: 'holdAndDie', args: [held, how] });
    waitWhileSync(held.words, 0, (holding) => !holding, { timeout: 20_000 });
    if (how === 'idle' || how === 'terminate') terminate();
    held.slots.acquireSync({ timeout: 20_000 });
    same([held.mutex.isPoisoned, held.map.lockSync('key', { timeout: 20_000 }).value], [true, undefined]);
  };
}

const LIMIT = { timeout: 20_000 };

checks["runSync is a pool's first call, and gives large results and errors"] = async () => {
  const pool = new Pool(poolSource, { size: 1 });
  same(pool.runSync('text', [20_000_000], LIMIT).length, 20_000_000);
  same((await failure(() => pool.runSync('fail', [], LIMIT))).code, 'E_FAR');
};

for (const how of ['exit', 'error', 'terminate']) {
  checks[`runSync survives a death by ${how}`] = async () => {
    const [pool, held] = [new Pool(poolSource, { size: 1 }), holdings()];
    pool.runSync('echo', [held], LIMIT);
    const limit = how === 'terminate' ? { timeout: 500 } : LIMIT;
    const error = await failure(() =>
      pool.runSync('holdAndDie', [held, isDeno && how === 'terminate' ? 'idle' : how], limit),
    );
    same(error.name, how === 'terminate' ? 'TimeoutError' : 'WorkerCrashedError');
    if (hasProof) held.slots.acquireSync(LIMIT);
    same(pool.runSync('add', [1, 2], LIMIT), 3);
  };
}

// The library does without these, but is then slower, or on a system without /proc notices some deaths later.
if (!isDeno && !('bun' in process.versions)) {
  checks['Node links an immediate to the next, as node/pacer.ts expects'] = () => {
    const [first, second] = [setImmediate(() => {}), setImmediate(() => {})];
    same([first._idleNext === second, second._idleNext], [true, null]);
  };
  checks['Node ends a worker in the native process.reallyExit, as node/own-end.ts expects'] = async () => {
    const wrap = `const stop = process.reallyExit;
      process.reallyExit = (code) => stop(stop.name === 'reallyExit' && /native code/.test(stop) ? code + 40 : 0);`;
    const exitCode = (end) =>
      new Promise((resolve) => new Worker(`${wrap} ${end}`, { eval: true }).on('error', () => {}).on('exit', resolve));
    same(await Promise.all(['process.exit(2)', 'throw new Error()'].map(exitCode)), [42, 41]);
  };
}

checks['threadgate/pool runs a job that returns a primitive'] = async () => {
  const mutex = await spawn(poolSource, 'echo', [new Mutex(7)]).join();
  same(mutex.lockSync().value, 7);
};

// Node 20 strips no types, and a bundle has none left.
if (!isBundled && !process.versions.node.startsWith('20.')) {
  checks['a TypeScript job module runs with no loader'] = async () => {
    same(await new Pool(new URL('./typed.ts', import.meta.url)).run('square', [3]), 9);
  };
}

// No process.exit(): that the process ends by itself is the last check.
// The results go through a last job, so nothing but its pool keeps the process alive meanwhile.
runChecks(checks)
  .then((results) => new Pool(poolSource).run('echo', [JSON.stringify(results)]))
  .then(console.log);
