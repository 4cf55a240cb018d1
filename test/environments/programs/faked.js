// node faked.js <faker> <import|require> <before|after>: checks one tool's fake timers, installed before or after the
// library is loaded, and prints "ok". That the process then ends by itself is part of the check.
import assert from 'node:assert/strict';
import { createRequire } from 'node:module';
import { mock } from 'node:test';
import sinon from 'sinon';

const [faker, loader, when] = process.argv.slice(2);
const turn = (
  (real) => () =>
    new Promise(real)
)(setImmediate);

function byNode(options) {
  mock.timers.enable(options);
  return { tick: (ms) => mock.timers.tick(ms), restore: () => mock.timers.reset() };
}

const fakers = {
  'node:test': () => byNode(),
  'node:test without Date': () => byNode({ apis: ['setTimeout'] }),
  sinon: () => sinon.useFakeTimers(),
  'sinon without a clock': () => sinon.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] }),
};

const load = async () => (loader === 'import' ? import('threadgate') : createRequire(import.meta.url)('threadgate'));
let clock = when === 'before' ? fakers[faker]() : undefined;
const tg = await load();
clock ??= fakers[faker]();

async function pass(seconds) {
  for (let left = seconds; left > 0; left--) {
    await turn();
    clock.tick(1000);
  }
  await turn();
}

// Every timeout fires at its faked time, and no sooner.
const held = new tg.Mutex();
const guard = held.lockSync();
const changed = new tg.Condvar();
const minute = { timeout: 60_000 };
const ended = [];
const waits = [
  held.lock(minute),
  new tg.Channel({ capacity: 1 }).receive(minute),
  changed.waitWhile(new tg.Mutex().lockSync(), () => true, minute),
  tg.createLimiter(1).run(() => new Promise(() => {}), minute),
];
for (const wait of waits) wait.catch(({ name }) => ended.push(name));
await pass(30);
changed.notifyAll();
await pass(29);
assert.deepEqual(ended, []);
await pass(1);
assert.deepEqual(ended, Array(waits.length).fill('TimeoutError'));

// The rate's window slides, also while nobody waits.
const limit = tg.createLimiter({ rate: { count: 2, interval: 60_000 } });
let starts = 0;
const startsAfter = async (tasks, seconds) => {
  for (let left = tasks; left > 0; left--) limit(() => starts++);
  await pass(seconds);
  return starts;
};
const steps = [
  [1, 30],
  [3, 29],
  [0, 1],
  [0, 29],
  [0, 1],
  [0, 600],
  [2, 0],
];
const seen = [];
for (const [tasks, seconds] of steps) seen.push(await startsAfter(tasks, seconds));
assert.deepEqual(seen, [1, 2, 3, 3, 4, 4, 6]);

// Housekeeping and blocking forms take no notice.
const pending = held.lock();
await turn();
assert.equal(clock.countTimers?.() ?? 0, faker === 'sinon without a clock' ? 2 : 0);
assert.throws(() => new tg.Semaphore(0).acquireSync({ timeout: 50 }), tg.TimeoutError);
guard.unlock();
await pending;
const pool = new tg.Pool(new URL('../../pool/fixtures/jobs.js', import.meta.url), { size: 1 });
assert.equal(await pool.run('add', [1, 2]), 3);
await pool.close();

// What the fakes still owe holds up nothing once they are gone.
clock.restore();
await limit(() => {});
console.log('ok');
