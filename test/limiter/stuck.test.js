import { expect, test } from 'vitest';
import { program } from '../support/programs.js';

async function run(name) {
  const { code, stdout, stderr } = await program(new URL('./stuck.js', import.meta.url), name);
  return {
    code,
    stdout: stdout.trim(),
    stderr,
    warnings: stderr.match(/ThreadgateWarning: .*its own limiter/g)?.length,
  };
}

test.each(['plain', 'pLimit', 'perKey', 'weights', 'map', 'limitFunction', 'resumed', 'worker'])(
  'tasks that await their own limiter get one warning: %s',
  async (name) => expect(await run(name)).toMatchObject({ code: 0, warnings: 1 }),
);

test('stuck limiters of two entries share one listener and one warning, and are not kept alive', async () => {
  expect(await run('collected')).toMatchObject({ code: 0, stdout: '0 1', warnings: 1 });
});

test.each(['finished', 'last task never ends', 'paused', 'cleared', 'ended by exit', 'finished by a listener'])(
  'there is no warning for: %s',
  async (name) => expect(await run(name)).toMatchObject({ code: 0, stderr: '' }),
);
