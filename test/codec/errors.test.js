import { attach, Channel, Mutex, Pool } from 'threadgate';
import { afterAll, expect, test } from 'vitest';
import { rejection, times } from '../support/promises.js';
import { THROWN } from './thrown.js';

const pool = new Pool(new URL('./thrown.js', import.meta.url), { size: 1 });
afterAll(() => pool.terminate());

async function byChannel(reason, maxBytes) {
  const channel = new Channel({ capacity: 1, maxBytes });
  channel.fail(reason);
  return (await rejection(attach(structuredClone(channel)).receive())).cause;
}

/** All that can be seen of `value`, but for the frames of a stack and the wording of a stand-in. */
function outline(value, seen = []) {
  if (typeof value === 'string') return /^\[.* that (could not|cannot|throws)/.test(value) ? 'left out' : value;
  if (Object(value) !== value) return value;
  if (seen.includes(value)) return `object ${seen.indexOf(value)}`;
  seen.push(value);
  const fields = Object.entries(Object.getOwnPropertyDescriptors(value)).map(([key, { enumerable }]) => [
    key,
    enumerable,
    key === 'stack' ? typeof value.stack : outline(value[key], seen),
  ]);
  const members = value.forEach === undefined ? [String(value)] : [...value].map((each) => outline(each, seen));
  return [value.constructor.name, fields, members];
}

test.for(Object.keys(THROWN))('a job and a channel give the same copy of %s', async (name) => {
  const copy = await byChannel(THROWN[name]());
  expect(outline(copy)).toEqual(outline(await rejection(pool.run('raise', [name]))));
  expect(copy).toBeTypeOf('object');
});

test('the copy has the fields that can be read', async () => {
  expect(await byChannel(THROWN['a code in a getter']())).toMatchObject({ name: 'RangeError', code: 'E_GETTER' });
  expect((await byChannel(THROWN['a class instance']())).row).toMatchObject({ id: 7, inner: { code: 'E_GETTER' } });
  expect((await byChannel(THROWN['getters that throw']())).list[1]).toEqual({ a: { b: { c: 1 } } });
});

test("a job's error also keeps what only a message can carry", async () => {
  const { blob, mutex, bytes } = await rejection(pool.run('raiseWithHostObjects'));
  expect([await blob.text(), mutex instanceof Mutex, bytes.toString()]).toEqual(['hi', true, 'hi']);
});

test('an instance that reaches too much costs a reason neither its fields nor its texts', async () => {
  class Peer {
    peers = [];
  }
  const peers = times(300, () => new Peer());
  for (const peer of peers) peer.peers.push(...peers);
  const error = Object.assign(new Error('x'.repeat(1000)), { stack: '', peer: peers[0], code: 'E' });
  expect(await byChannel(error, 8)).toMatchObject({ message: error.message, code: 'E' });
});

test('what a part that was left out held arrives by another way', async () => {
  const shared = { key: Uint8Array.of(1, 2) };
  const reason = { large: [shared, ...times(1000, (n) => n + 0.5)], buffer: shared.key.buffer, shared };
  expect(await byChannel(reason, 8)).toEqual({ ...reason, large: expect.stringMatching(/too large/) });
});

test('an error with too many fields keeps its class and message', async () => {
  const error = Object.assign(new RangeError('✓'.repeat(5000)), { name: '✓'.repeat(5000) }, times(5000, String));
  const copy = await byChannel(error, 8);
  expect([copy instanceof RangeError, copy.message, copy[0]]).toEqual([true, '✓'.repeat(409), undefined]);
});
