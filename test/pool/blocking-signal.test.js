import { Mutex, Pool } from 'threadgate';
import { afterAll, expect, test } from 'vitest';
import { FORMS } from './fixtures/blocking-forms.js';
import { fixture, rejection } from './helpers.js';

const pool = new Pool(fixture('calling.js'), { size: 1, grace: Infinity });
afterAll(() => pool.terminate());

test.each(Object.keys(FORMS))("a job's signal ends %s", async (name) => {
  const stop = new AbortController();
  const reports = [];
  // The job is given a moment to fall asleep. If it has not, the signal must end the call all the same.
  const onReport = (report) => reports.push(report) === 1 && setTimeout(() => stop.abort('enough'), 10);
  expect(await rejection(pool.run('blockIn', [name], { signal: stop.signal, onReport }))).toBe('enough');
  expect(reports).toEqual(['blocking', true]);
});

test('any other signal is refused', () => {
  expect(() => new Mutex(0).lockSync({ signal: new AbortController().signal })).toThrow('the signal of currentJob()');
});
