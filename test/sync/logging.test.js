import { inspect } from 'node:util';
import * as tg from 'threadgate';
import { expect, test } from 'vitest';

test('a log names a live primitive, and tells the owner of a clone to attach it', () => {
  const mutex = new tg.Mutex(0);
  const clone = structuredClone(mutex);
  expect(inspect(mutex)).toMatch(/^Mutex <[\w.]+>$/);
  expect(inspect(clone)).toContain('attach() this');
  expect(inspect(tg.attach(clone))).toBe(inspect(mutex));
});

test('every export has its own name', () => {
  expect(Object.values(tg).map(({ name }) => name)).toEqual(Object.keys(tg));
});
