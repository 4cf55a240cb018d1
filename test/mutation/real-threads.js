// Builds the package with mutants that no scenario has caught, and runs the tests of their area on real threads.
import { spawnSync } from 'node:child_process';
import { cpSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { edited, sourceOf } from './mutants.js';

const ROOT = fileURLToPath(new URL('../../', import.meta.url));
const COPIED = ['src', 'test', 'examples', 'package.json', 'tsconfig.json', 'tsup.config.ts', 'vitest.config.ts'];
/** So many mutants share a build. Nearly all survive, and a batch that fails is halved until one is left. */
const BATCH = 24;
/** A test that blocks its thread cannot be ended by its own watchdog. */
const WATCHDOG = 180_000;

/** What the scheduler gives a mutant, for a real build. */
const HOST = `
const host = {
  reach() {},
  plain(name, view, index, a, b) {
    const found = view[index];
    if (name === 'store' || name === 'exchange') view[index] = a;
    if (name === 'add') view[index] = found + a;
    if (name === 'or') view[index] = found | a;
    if (name === 'and') view[index] = found & a;
    if (name === 'compareExchange' && found === a) view[index] = b;
    return found;
  },
};`;

const overlap = (first, second) =>
  first.file === second.file &&
  first.edits.some(([from, to]) => second.edits.some(([at, end]) => from < end && at < to));

/** Batches in which no two mutants are in one function, since one could undo or hide the other. */
function batchesOf(mutants) {
  const batches = [];
  for (const mutant of mutants) {
    const clashes = (other) =>
      overlap(other, mutant) || (other.file === mutant.file && other.version === mutant.version);
    const batch = batches.find((each) => each.length < BATCH && !each.some(clashes));
    if (batch === undefined) batches.push([mutant]);
    else batch.push(mutant);
  }
  return batches;
}

/** Returns the test that fails with all of `mutants` in the build, if one does. */
function failureWith(mutants, tests) {
  const copy = mkdtempSync(join(tmpdir(), 'threadgate-mutant-'));
  const run = (script, ...args) => {
    const options = { cwd: copy, encoding: 'utf8', timeout: WATCHDOG, env: { ...process.env, NO_COLOR: '1' } };
    const result = spawnSync(process.execPath, [join(ROOT, 'node_modules', script), ...args], {
      ...options,
      detached: true,
    });
    // The timeout ends vitest, but not its process that hangs.
    if (result.error?.code === 'ETIMEDOUT') spawnSync('kill', ['-9', '--', `-${result.pid}`]);
    return result;
  };
  try {
    for (const path of COPIED) cpSync(join(ROOT, path), join(copy, path), { recursive: true });
    symlinkSync(join(ROOT, 'node_modules'), join(copy, 'node_modules'), 'junction');
    for (const file of new Set(mutants.map((mutant) => mutant.file))) {
      const edits = mutants.flatMap((mutant) => (mutant.file === file ? mutant.edits : []));
      writeFileSync(join(copy, 'src/sync', file), edited(sourceOf(file), edits) + HOST);
    }
    const build = run('tsup/dist/cli-default.js', '--silent', '--no-dts');
    if (build.status !== 0) throw new Error(`the mutants do not build: ${build.stderr}`);
    const { status, stdout, stderr } = run('vitest/vitest.mjs', 'run', '--bail', '1', ...tests);
    return status === 0 ? undefined : (/FAIL +(.*)/.exec(stderr + stdout)?.[1] ?? 'a test that hangs');
  } finally {
    rmSync(copy, { recursive: true, force: true });
  }
}

/** Yields each of `mutants` with the test that catches it, or with undefined. */
export function* onRealThreads(mutants, tests) {
  const pending = batchesOf(mutants);
  for (let batch = pending.shift(); batch !== undefined; batch = pending.shift()) {
    const failure = failureWith(batch, tests);
    if (failure === undefined || batch.length === 1) yield* batch.map((mutant) => [mutant, failure]);
    else pending.unshift(batch.slice(0, batch.length >> 1), batch.slice(batch.length >> 1));
  }
}
