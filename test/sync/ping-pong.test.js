// Two loops of one thread that answer each other never leave the microtask queue by themselves.
import { Channel, select, Watch } from 'threadgate';
import { expect, test } from 'vitest';

/** Far more answers than fit between two turns of the event loop. */
const LIMIT = 100_000;
const channel = () => new Channel({ capacity: 1, maxBytes: 64 });
const watch = () => new Watch(0);

async function iterating(own, answer) {
  for await (const _ of own) answer();
}

async function selecting(own, answer) {
  while (await select([own]).catch(() => false)) answer();
}

test.each([
  ['select', channel, 'trySend', selecting],
  ['for await over a Channel', channel, 'trySend', iterating],
  ['for await over a Watch', watch, 'set', iterating],
  ['subscribe', watch, 'set', (own, answer) => own.subscribe(answer)],
])('a timer runs while two loops answer each other through %s', async (_, make, send, loop) => {
  const sides = [make(), make()];
  let answers = 0;
  const answerTo = (other) => () => {
    if (++answers < LIMIT) other[send](answers);
  };
  const loops = sides.map((own, at) => loop(own, answerTo(sides[1 - at])));
  sides[0][send](0);
  await new Promise((resolve) => setTimeout(resolve, 1));
  const seen = answers;
  answers = LIMIT;
  for (const side of sides) side.close();
  await Promise.all(loops);
  expect(seen).toBeGreaterThan(0);
  expect(seen).toBeLessThan(LIMIT);
});
