// npm run test:package: checks the package as a user gets it. The git check installs what is committed.
import assert from 'node:assert/strict';
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { buildSync } from 'esbuild';
import { npm, pack, projectWith, root, run } from './install.js';
import { checkWithOnly } from './one-redis-client.js';

/** Every name that the package exports. Removing one breaks users, and adding one is a promise. */
const EXPORTS =
  `Barrier Channel ClosedError Condvar DeadlockError Mutex Once PoisonedError Pool QueueFullError RateLimit
  RwLock
  Semaphore SharedMap ThreadgateError TimeoutError WaitGroup Watch WorkerCrashedError attach createLimiter currentJob
  encoded expose inspect limitFunction select selectSync spawn transfer trySelect waitWhile waitWhileSync
  watchWorker`.split(/\s+/);

const program = `const counter = new tg.Mutex(41);
new tg.Pool('./jobs.cjs').run('increment', [counter]).then((n) => console.log(n, Object.keys(tg).sort().join()));`;

function checkRuns(project) {
  writeFileSync(join(project, 'jobs.cjs'), 'exports.increment = (m) => m.withLockSync((guard) => ++guard.value);');
  writeFileSync(join(project, 'main.mjs'), `import * as tg from 'threadgate';\n${program}`);
  writeFileSync(join(project, 'main.cjs'), `const tg = require('threadgate');\n${program}`);
  for (const main of ['main.mjs', 'main.cjs']) assert.equal(run(project, process.execPath, main), `42 ${EXPORTS}\n`);
}

function bundle(project, names, platform = 'browser') {
  const stdin = { contents: `export ${names} from 'threadgate';`, resolveDir: project };
  return buildSync({ stdin, bundle: true, minify: true, format: 'esm', platform, write: false }).outputFiles[0].text;
}

const tarball = pack();
const project = projectWith(tarball);
const tool = (name, ...args) => console.log(npm(root, 'exec', '--no', '--', name, ...args));

const checks = {
  publint: () => tool('publint', 'run', tarball, '--strict'),
  arethetypeswrong: () => tool('attw', tarball, '--no-definitely-typed'),
  'it runs from the tarball': () => checkRuns(project),
  'its limiter entry exports what is promised': () => {
    const script =
      "import('threadgate/limiter').then((all) => console.log([all, require('threadgate/limiter')].map((each) => Object.keys(each).sort()).join(' ')))";
    const names = 'createLimiter,default,limitFunction';
    assert.equal(run(project, process.execPath, '--input-type=commonjs', '-e', script), `${names} ${names}\n`);
  },
  'its types need no others': () => {
    const source = "import { Mutex } from 'threadgate';\nusing guard = new Mutex(1).lockSync();\nguard.value++;\n";
    writeFileSync(join(project, 'typed.ts'), source);
    const flags = ['--noEmit', '--strict', '--target', 'es2022', '--module', 'nodenext'];
    run(project, process.execPath, join(root, 'node_modules/typescript/bin/tsc'), ...flags, 'typed.ts');
  },
  'it brings no dependency': () => {
    assert.deepEqual(
      readdirSync(join(project, 'node_modules')).filter((name) => name[0] !== '.'),
      ['threadgate'],
    );
  },
  'a user of the redis package needs no ioredis': () => checkWithOnly('redis', tarball),
  'a user of ioredis needs no redis package': () => checkWithOnly('ioredis', tarball),
  'it runs from a git URL': () => checkRuns(projectWith(`git+${pathToFileURL(root)}`)),
  'a bundle holds only what is imported': () => {
    // Text that only the codec, and only the primitives, contain.
    const [codec, primitives] = [/cannot be encoded/, /timed out after|is closed/];
    for (const platform of ['browser', 'node']) {
      assert.equal(/node:/.test(bundle(project, '*', platform)), platform === 'node');
      assert.match(bundle(project, '{ Channel }', platform), codec);
      assert.doesNotMatch(bundle(project, '{ Mutex }', platform), codec);
      assert.doesNotMatch(bundle(project, '{ createLimiter }', platform), codec);
      assert.doesNotMatch(bundle(project, '{ createLimiter }', platform), primitives);
    }
  },
};

for (const [name, check] of Object.entries(checks)) {
  console.log(name);
  check();
}
console.log(`${Object.keys(checks).length} passed, 0 failed`);
