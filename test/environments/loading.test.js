import { execFile } from 'node:child_process';
import { cpSync, mkdtempSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import * as tg from 'threadgate';
import { expect, onTestFinished, test } from 'vitest';
import { createPool } from '../pool/helpers.js';
import { isWindows } from '../support/platform.js';
import { loadInNewRealm } from '../support/realm.js';
import { thread } from '../support/threads.js';

function folderWith(name, files) {
  const parent = mkdtempSync(join(tmpdir(), 'threadgate-'));
  onTestFinished(() => rmSync(parent, { recursive: true }));
  // It gets its name last, since cpSync of Node 22 on Windows garbles one that is not ASCII.
  const folder = join(parent, 'unnamed');
  for (const part of ['dist', 'package.json']) {
    cpSync(new URL(`../../${part}`, import.meta.url), join(folder, 'node_modules/threadgate', part), {
      recursive: true,
    });
  }
  for (const [file, text] of Object.entries(files)) writeFileSync(join(folder, file), text);
  renameSync(folder, join(parent, name));
  return join(parent, name);
}

/** Windows allows no question mark in a name. */
const ODD_NAMES = ['c#', '100%', isWindows ? 'a bé' : 'a b?é'];

test.each(ODD_NAMES)('a Pool runs from a folder named %s, with a global document', async (name) => {
  const use = ".then(({ Pool }) => new Pool('./jobs.cjs').run('greet')).then(console.log);";
  const cwd = folderWith(name, {
    'jobs.cjs': "exports.greet = () => 'hello';",
    'main.cjs': `globalThis.document = {}; Promise.resolve(require('threadgate'))${use} import('threadgate')${use}`,
  });
  const { stdout } = await promisify(execFile)(process.execPath, ['main.cjs'], { cwd, timeout: 25_000 });
  expect(stdout).toBe('hello\nhello\n');
});

test('attach looks through the Maps and Sets of any realm, and past what only claims to be one', () => {
  const clone = () => structuredClone(new tg.Mutex(1));
  const foreign = runInNewContext('(a, b) => ({ map: new Map([[1, [new Set([a])]], [b, 2]]) })')(clone(), clone());
  const { map } = tg.attach({ ...foreign, fake: { [Symbol.toStringTag]: 'Map' } });
  expect([[...map.get(1)[0]][0], [...map.keys()][1]]).toEqual([expect.any(tg.Mutex), expect.any(tg.Mutex)]);
});

test('an error that a job throws from another realm keeps its class and fields', async () => {
  const jobs = `import vm from 'node:vm';
    export const fail = () => vm.runInNewContext('throw Object.assign(new RangeError("far"), { code: 7 })');`;
  const error = await createPool({}, `data:text/javascript,${encodeURIComponent(jobs)}`)
    .run('fail')
    .catch((e) => e);
  expect([error instanceof RangeError, error.message, error.code]).toEqual([true, 'far', 7]);
});

test('a primitive of another version is refused', () => {
  const clone = structuredClone(new tg.Mutex());
  delete Object.values(clone)[0].layout;
  expect(() => tg.attach(clone)).toThrow(/another version of threadgate/);
});

test('without TextEncoder and TextDecoder, any text crosses a Channel in either direction', () => {
  const ours = new tg.Channel({ capacity: 1 });
  const theirs = loadInNewRealm().attach(structuredClone(ours));
  const texts = fc.string({ unit: 'binary', minLength: 30, maxLength: 3000, size: 'max' });
  const crosses = (text, from, to) => from.trySend(text) && to.tryReceive().value === text;
  const property = fc.property(texts, fc.constantFrom('', '\ud800', '\ufeff'), (text, start) =>
    [crosses(start + text, ours, theirs), crosses(start + text, theirs, ours)].every(Boolean),
  );
  fc.assert(property, { seed: 9, numRuns: 200 });
});

test('without Atomics.waitAsync, every async wait gets through, and one that fails takes nothing', async () => {
  const outcome = thread(async ({ waits }) => {
    delete Atomics.waitAsync;
    const failures = [];
    for (const { setUp, wait } of Object.values(waits)) {
      const { shared, open } = setUp();
      failures.push(await wait(shared, { timeout: 1 }).catch(({ name }) => name));
      await Promise.all([wait(shared), new Promise((resolve) => setTimeout(resolve, 5)).then(open)]);
    }
    return new Set(failures);
  });
  expect(await outcome.result).toEqual(new Set(['TimeoutError']));
  expect(await outcome.exited).toBe(0);
});
