// Slips that are easy to make: unknown options, async functions where none can be awaited, and two errors at once.
import * as tg from 'threadgate';
import { describe, expect, test } from 'vitest';
import { program } from '../support/programs.js';
import { rejection } from '../support/promises.js';
import { thread } from '../support/threads.js';

async function warningsOf(group) {
  const { stdout, stderr } = await program(new URL('./programs/mistakes.js', import.meta.url), group);
  expect(stderr).toBe('');
  return JSON.parse(stdout);
}

const failureOf = (call) => rejection((async () => call())());

describe('an unknown option', () => {
  test('gets one warning from each wait, under the name that was called', async () => {
    const warnings = await warningsOf('waits');
    expect(new Set(warnings.map((text) => text.split(' ')[0])).size).toBe(54);
    expect(warnings).toHaveLength(54);
    for (const text of warnings.filter((each) => !/try[A-Z]/.test(each))) expect(text).toMatch(/: use "timeout"$/);
    expect(warnings).toContain('Mutex.withLock ignores the option "timeoutMs": use "timeout"');
  });

  test('gets one warning from each constructor', async () => {
    const warnings = await warningsOf('constructors');
    expect(warnings).toHaveLength(13);
    for (const text of warnings) expect(text).toMatch(/^(new \w+|\w+\.at|encoded) ignores the option "nmae"/);
  });

  test('may be a bare signal, or a timeout for a try form', async () => {
    expect(await warningsOf('others')).toEqual([
      'Mutex.lock ignores an AbortSignal in place of its options: pass { signal }',
      'Mutex.tryLock ignores the option "timeout": it does not wait, so use the async form',
    ]);
  });
});

test('right calls get no warning', async () => expect(await warningsOf('none')).toEqual([]));

test('no option is read from Object.prototype', async () => expect(await warningsOf('inherited')).toEqual([]));

test('nor is one that stands there alone', async () => expect(await warningsOf('inheritedAlone')).toEqual([]));

test('an async function gets one warning from each with…Sync form, which names the async form', async () => {
  const forms = ['Mutex.withLock', 'RwLock.withRead', 'RwLock.withWrite', 'Semaphore.withPermit', 'SharedMap.withLock'];
  expect(await warningsOf('async')).toEqual(
    forms.map((form) => expect.stringMatching(`^${form}Sync .* await ${form}\\(`)),
  );
});

describe.each(['waitWhile', 'waitWhileSync'])('an async predicate is a TypeError in %s', (method) => {
  // Vitest fails the run if this rejection is left unhandled.
  const predicate = async () => JSON.parse('{');
  const refusal = { name: 'TypeError', message: expect.stringMatching(/predicate returned a promise/) };

  test('of a Condvar, with the lock still held', async () => {
    const guard = new tg.Mutex(7).lockSync();
    expect(await failureOf(() => new tg.Condvar()[method](guard, predicate, { timeout: 50 }))).toMatchObject(refusal);
    expect(guard.value).toBe(7);
  });

  test('of a Watch and of a word', async () => {
    const word = new Int32Array(new SharedArrayBuffer(4));
    const waitOnWord = method === 'waitWhile' ? tg.waitWhile : tg.waitWhileSync;
    expect(await failureOf(() => new tg.Watch(0)[method](predicate, { timeout: 50 }))).toMatchObject(refusal);
    expect(await failureOf(() => waitOnWord(word, 0, predicate, { timeout: 50 }))).toMatchObject(refusal);
  });
});

test('Watch.update refuses an async function, and changes nothing', () => {
  const watch = new tg.Watch(1);
  expect(() => watch.update(async () => JSON.parse('{'))).toThrow(/fn returned a promise/);
  expect(watch.get()).toBe(1);
});

describe('when fn throws and the unlock fails too', () => {
  const small = () => tg.encoded([], { maxBytes: 16 });
  const first = new Error('first');
  const overfill = (guard) => {
    guard.value ??= [];
    guard.value.push('x'.repeat(100));
    throw first;
  };

  test.each([
    ['Mutex', 'withLock', () => new tg.Mutex(small())],
    ['RwLock', 'withWrite', () => new tg.RwLock(small())],
    ['RwLock', 'withRead', () => new tg.RwLock(small())],
    ['SharedMap', 'withLock', () => new tg.SharedMap({ capacity: 1, maxBytes: 16 }), 'key'],
  ])("%s.%s throws the unlock's error, with the first on it", async (_, method, make, ...key) => {
    for (const form of [method, `${method}Sync`]) {
      const primitive = make();
      const error = await failureOf(() => primitive[form](...key, overfill));
      expect(error).toBeInstanceOf(RangeError);
      expect(error.cause).toBe(first);
      expect(error.suppressed).toBe(first);
      expect(tg.inspect(primitive).holders).toEqual([]);
    }
  });
});

test('a Condvar wait that is aborted, and finds the lock poisoned, tells both', async () => {
  const [mutex, stop] = [new tg.Mutex(), new AbortController()];
  const waiting = rejection(new tg.Condvar().wait(mutex.lockSync(), { signal: stop.signal }));
  const holder = thread(({ say, hang }, mutex) => hang(say(mutex.lockSync() && 'holding')), mutex);
  await holder.next();
  await holder.worker.terminate();
  stop.abort('enough');
  expect(await waiting).toMatchObject({ name: 'PoisonedError', suppressed: 'enough' });
});
