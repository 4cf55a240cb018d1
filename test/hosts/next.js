import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { binary, env, poolRecipe, project, succeed } from './workshop.js';

const route = (imports, answer) => `${imports}
export const dynamic = 'force-dynamic';
export const GET = async () => new Response(await ${answer}.catch(String));`;

const routes = {
  limiter: route("import { createLimiter } from 'threadgate';", "createLimiter(1)(() => 'ok')"),
  'p-limit': route("import pLimit from 'threadgate/limiter';", "pLimit(1)(() => 'ok')"),
  pool: route(
    "import * as tg from 'threadgate'; import exercise from '../../exercise.cjs'; import { pool } from '../../pool.js';",
    'exercise(tg, pool)',
  ),
  'no-recipe': route(
    "import { Pool } from 'threadgate';",
    "(async () => new Pool(new URL('../../plain-jobs.js', import.meta.url)).run('greet'))()",
  ),
};

/** Resolves to the address of a production server, once it is ready. */
function addressOf(server) {
  return new Promise((resolve, reject) => {
    let log = '';
    server.on('exit', () => reject(new Error(`the server ended:\n${log}`)));
    server.stdout.on('data', (chunk) => {
      log += chunk;
      if (log.includes('Ready')) resolve(log.match(/http:\/\/127\.0\.0\.1:\d+/)[0]);
    });
  });
}

async function next(...flags) {
  const folder = project(
    {
      ...poolRecipe('Next.js'),
      'plain-jobs.js': "import { square } from './jobs.js';\nexport const greet = () => square(1) && 'ok';",
      ...Object.fromEntries(Object.entries(routes).map(([name, code]) => [`app/${name}/route.js`, code])),
    },
    { type: 'module' },
  );
  assert.doesNotMatch(succeed(folder, binary('next'), 'build', ...flags), /warning|critical|threadgate\/dist/i);

  const args = ['start', '--hostname', '127.0.0.1', '--port', '0'];
  const server = spawn(process.execPath, [binary('next'), ...args], {
    cwd: folder,
    env,
    stdio: ['ignore', 'pipe', 'inherit'],
    timeout: 120_000,
  });
  try {
    const address = await addressOf(server);
    for (const name of Object.keys(routes)) {
      const answer = await (await fetch(`${address}/${name}`)).text();
      assert.match(answer, name === 'no-recipe' ? /"A Pool in a bundle" in .*bundlers\.md/ : /^ok$/);
    }
  } finally {
    if (server.kill('SIGKILL')) await once(server, 'exit');
  }
}

export const checks = { 'next-turbopack': () => next(), 'next-webpack': () => next('--webpack') };
