import { expect, test } from 'vitest';
import { program } from '../support/programs.js';
import { fixture } from './helpers.js';

const PROGRAMS = fixture('option-programs.js');

test('no option is read from Object.prototype', async () => {
  expect(await program(PROGRAMS, 'polluted')).toEqual({ code: 0, stdout: '[[],[],null,null,4]\n', stderr: '' });
});

test('resourceLimits, ready, onRoom and join warn of unknown options', async () => {
  const { stderr } = await program(PROGRAMS, 'unknown');
  expect(stderr.match(/(?<=ThreadgateWarning: ).*/g)).toEqual([
    'resourceLimits ignores the option "maxOldGenerationSizeMB": use "maxOldGenerationSizeMb"',
    'ready ignores the option "timeoutMs": use "timeout"',
    'onRoom ignores an AbortSignal in place of its options: pass { signal }',
    'join ignores the option "timout": use "timeout"',
  ]);
});
