import { createLimiter } from 'threadgate';
import { expect, test } from 'vitest';
import { warningsOf } from './warnings.js';

const limit = createLimiter({ perKey: 1 });
const runAll = (keys) => Promise.all(keys.map((key) => limit.run(() => {}, { key })));

test('keys that work give no warning', async () => {
  const user = { id: 1 };
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  const keys = [user, user, { id: 1 }, {}, {}, ['a'], ['b'], new Map(), new Map(), proxy, null, 'a', Symbol()];
  expect(await warningsOf(() => runAll(keys))).toEqual([]);
});

test.each([
  ['function', () => runAll([() => 'ann', () => 'ann'])],
  ['promise', () => limit.map([1, 2], () => {}, { key: async () => 'ann' })],
  ['equal items', () => runAll(['ann', 'bob', 'ann', 'bob'].map((user) => [user, 80]))],
])('a key that is new each time warns once: %s', async (text, action) => {
  expect(await warningsOf(action)).toEqual([expect.stringContaining(text)]);
});

test('an async key function that rejects does not end the process', async () => {
  const key = () => Promise.reject(new Error('no key'));
  await warningsOf(async () => expect(await limit.map([1], (item) => item, { key })).toEqual([1]));
});
