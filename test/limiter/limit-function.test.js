import { limitFunction } from 'threadgate';
import { limitFunction as pLimitFunction } from 'threadgate/limiter';
import { expect, test } from 'vitest';

test.each([
  ['threadgate', limitFunction, { concurrency: 1 }],
  ['threadgate, with a rate', limitFunction, { rate: { count: 9, interval: 1 } }],
  ['threadgate/limiter', pLimitFunction, { concurrency: 1 }],
])('each call of a limited function keeps its own this: %s', async (_, wrap, options) => {
  const send = wrap(function (...args) {
    return [this, ...args];
  }, options);
  const client = { send };
  const results = await Promise.all([client.send(1, 2), send.call(7), send()]);
  expect(results).toEqual([[client, 1, 2], [7], [undefined]]);
});
