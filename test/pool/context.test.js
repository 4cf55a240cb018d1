import { AsyncLocalStorage } from 'node:async_hooks';
import { Pool } from 'threadgate';
import { expect, test } from 'vitest';
import { createPool, fixture, range } from './helpers.js';
import { needWorkers } from './modes.js';

const JOBS = fixture('calling.js');
const storage = new AsyncLocalStorage();
const capture = () => storage.getStore();
const poolWith = (restore, options) => createPool({ size: 1, context: { capture, restore }, ...options }, JOBS);

test.each(['inStorage', 'forgetsToReturn', 'later'])(
  'each job runs in its own context, restored by %s',
  async (restore) => {
    const pool = poolWith(restore, { jobsPerWorker: 4 });
    const jobs = range(12).map((id) => storage.run({ id }, () => pool.run('store')));
    expect([await Promise.all(jobs), await pool.run('store')]).toEqual([range(12).map((id) => ({ id })), undefined]);
    await expect(pool.run('fail', ['its own error'])).rejects.toThrow(new SyntaxError('its own error'));
  },
);

test('map, stream, broadcast and a group carry the context of their call', async () => {
  const pool = poolWith('inStorage');
  expect(await storage.run('map', () => pool.map('store', range(40)))).toEqual(range(40).map(() => 'map'));
  expect((await storage.run('stream', () => pool.stream('store', [0])).next()).value).toBe('stream');
  expect(new Set(await storage.run('all', () => pool.broadcast('store')))).toEqual(new Set(['all']));
  expect(await pool.group(({ run }) => storage.run('group', () => run('store')))).toBe('group');
});

test('runSync carries it too', () => {
  needWorkers('it calls runSync');
  expect(storage.run('blocked', () => poolWith('inStorage').runSync('store'))).toBe('blocked');
});

test.each(['inStorage', 'inVariable', 'later'])(
  '%s is called around each step of a generator, and its end',
  async (restore) => {
    const seen = [];
    const onReport = (store) => seen.push(store);
    const values = storage.run('id', () => poolWith(restore).iterate('stores', [], { onReport, readAhead: 2 }));
    for await (const store of values) if (seen.push(store) === 10) break;
    expect(seen).toEqual(range(11).map(() => 'id'));
  },
);

test.each([
  ['forgetsToRun', 'the context\'s restore function "forgetsToRun" did not call run'],
  ['runsTwice', 'must call run only once'],
  ['missing', 'there is no function for the context\'s restore named "missing"'],
])('a restore that is %s fails the job', async (restore, message) => {
  await expect(poolWith(restore).run('add', [1, 2])).rejects.toThrow(message);
});

test('a capture that throws, or gives what cannot be cloned, fails that call alone', async () => {
  const pool = createPool({ size: 1, context: { capture: () => storage.getStore()(), restore: 'inStorage' } }, JOBS);
  const attempt = (make) => storage.run(make, () => pool.run('store'));
  await expect(attempt(() => JSON.parse('{'))).rejects.toThrow(SyntaxError);
  await expect(attempt(() => ({ log() {} }))).rejects.toThrow('context.captured.log is a function');
  await expect(attempt(async () => 1)).rejects.toThrow('context.capture must return its value at once');
  expect(await attempt(() => 1)).toBe(1);
});

test.each([
  ['inStorage', 'context must be an object'],
  [{ restore: 'inStorage' }, 'context.capture must be a function'],
  [{ capture, restore: capture }, 'context.restore must be the name of a function of the job module'],
])('a context of %s is refused', (context, message) => {
  expect(() => new Pool(JOBS, { context })).toThrow(message);
});
