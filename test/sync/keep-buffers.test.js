import { attach, Channel, encoded, Mutex, RwLock, SharedMap, Watch } from 'threadgate';
import { describe, expect, test } from 'vitest';
import { program } from '../support/programs.js';
import { thread } from '../support/threads.js';

const copyOf = (primitive) => attach(structuredClone(primitive));

/** Each stores a value through one handle and reads it through another. */
const trips = {
  SharedMap(value, options) {
    const map = new SharedMap({ capacity: 1, ...options });
    copyOf(map).setSync('a', value);
    map.withLockSync('a', (guard) => guard.value);
    return map.get('a');
  },
  Channel(value, options) {
    const channel = new Channel({ capacity: 1, ...options });
    copyOf(channel).sendSync(value);
    return channel.receiveSync();
  },
  Mutex(value, options) {
    const mutex = new Mutex(encoded(value, options));
    copyOf(mutex).withLockSync((guard) => guard.value);
    return mutex.withLockSync((guard) => guard.value);
  },
  RwLock: (value, options) => copyOf(new RwLock(encoded(value, options))).withReadSync((guard) => guard.value),
  Watch(value, options) {
    const watch = new Watch(encoded(0, options));
    copyOf(watch).set(value);
    return watch.get();
  },
};

const valuesOf = (from) => [
  from('hi'),
  from(''),
  from('x'.repeat(5000)),
  from('-'.repeat(5003)).subarray(3),
  { list: [from('a'), new Uint8Array(2)], map: new Map([['b', from('b')]]) },
  new Uint8Array(5000),
];
const toBuffer = (text) => Buffer.from(text);
const toBytes = (text) => new TextEncoder().encode(text);

describe.each(Object.keys(trips))('%s', (kind) => {
  test.each([
    [true, toBuffer],
    [false, toBytes],
  ])('with keepBuffers: %s gives each kind of bytes back as it should', (keepBuffers, from) => {
    expect(valuesOf(toBuffer).map((value) => trips[kind](value, { keepBuffers }))).toStrictEqual(valuesOf(from));
  });

  test('refuses a keepBuffers that is no boolean', () => {
    expect(() => trips[kind](1, { keepBuffers: 'yes' })).toThrow(/keepBuffers must be/);
  });
});

test('a Buffer that comes back shows no bytes but its own', () => {
  const back = trips.SharedMap(Buffer.from('hi'), { keepBuffers: true });
  expect([back.toString(), back.buffer.byteLength]).toEqual(['hi', 2]);
});

test("the option holds on another thread, also for a channel's reason", async () => {
  const channel = new Channel({ capacity: 1, keepBuffers: true });
  await thread((_, channel) => {
    channel.sendSync(Buffer.from('hi'));
    channel.fail(Object.assign(new Error('down'), { body: Buffer.from('why') }));
  }, channel).result;
  expect(`${channel.receiveSync()}`).toBe('hi');
  expect(await channel.receive().catch(({ cause }) => `${cause.body}`)).toBe('why');
});

test.each([
  ['left out', ['new SharedMap', 'new Channel', 'encoded']],
  ['left out, large', ['new SharedMap', 'new Channel', 'encoded']],
  ['true', []],
  ['false', []],
  ['no Buffer', []],
])('storing Buffers warns once for each kind if the option is left out: %s', async (mode, calls) => {
  const { stdout, stderr } = await program(new URL('./programs/buffers.js', import.meta.url), mode);
  const advice = calls.map((call) => expect.stringContaining(`give ${call} the option keepBuffers: true`));
  expect([JSON.parse(stdout), stderr]).toEqual([advice, '']);
});
