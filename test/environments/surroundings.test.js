// The library leaves the process as it finds it, and works in one that a test or another package has tampered with.
import { expect, test } from 'vitest';
import { program } from '../support/programs.js';

const run = (name, ...args) => program(new URL(`./programs/${name}.js`, import.meta.url), ...args);

test.each(['with', 'without'])('importing opens no standard stream, %s getBuiltinModule', async (word) => {
  expect(await run('streams', `${word} getBuiltinModule`)).toEqual({ code: 0, stdout: '[]\n', stderr: '' });
});

test.each(['nothing exists', 'every function throws', 'every function returns undefined'])(
  'a Pool runs on a mocked file system in which %s',
  async (lie) => {
    expect(await run('mocked-fs', lie)).toEqual({ code: 0, stdout: 'hello\n', stderr: '' });
  },
);

test("a Pool's Worker takes no option from Object.prototype", async () => {
  expect(await run('polluted')).toEqual({ code: 0, stdout: '[[],null,[],null,4]\n', stderr: '' });
});
