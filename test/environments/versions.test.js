import * as tg from 'threadgate';
import { describe, expect, test } from 'vitest';

const SHARED = 'threadgate: attach() this after it crosses threads';
const OLD_KINDS = 'Barrier Channel Condvar Mutex Once RwLock Semaphore WaitGroup Watch'.split(' ');

const makers = {
  Barrier: () => new tg.Barrier(2),
  Channel: () => new tg.Channel({ capacity: 1 }),
  Condvar: () => new tg.Condvar(),
  Mutex: () => new tg.Mutex(),
  Once: () => new tg.Once(),
  RwLock: () => new tg.RwLock(),
  Semaphore: () => new tg.Semaphore(1),
  SharedMap: () => new tg.SharedMap({ capacity: 1 }),
  WaitGroup: () => new tg.WaitGroup(),
  Watch: () => new tg.Watch(0),
};

/** All that `attach` checks in each earlier version, and what its descriptors say of their layout. */
const versions = {
  '3fa4927': { accepts: ({ kind }) => OLD_KINDS.includes(kind), marks: {} },
  d0d8d1b: { accepts: ({ layout }) => layout === 3, marks: { layout: 3 } },
};

describe.each(Object.entries(versions))('beside version %s', (_, { accepts, marks }) => {
  test.each(Object.keys(makers))('it refuses our %s, for its version and not for its memory', (kind) => {
    const sent = structuredClone(makers[kind]())[SHARED];
    expect(accepts(sent)).toBe(false);
    expect(sent.buffer).toBeInstanceOf(SharedArrayBuffer);
    expect(sent.kind).toContain(kind);
  });

  test('we refuse its Mutex', () => {
    const buffer = new SharedArrayBuffer(64);
    const sent = { kind: 'Mutex', ...marks, id: 'a.b.0', buffer, byteOffset: 0, byteLength: 64, settings: {} };
    expect(() => tg.attach({ [SHARED]: sent })).toThrow(/got a Mutex from another version of threadgate/);
  });
});

test('a primitive of a later layout is refused', () => {
  const clone = structuredClone(new tg.Mutex());
  clone[SHARED].layout++;
  expect(() => tg.attach(clone)).toThrow(/another version of threadgate/);
});

test.each([tg.Mutex, tg.Condvar])('at() refuses the memory of an earlier version, and leaves it as it is', (Placed) => {
  const words = new Int32Array(new SharedArrayBuffer(Placed.byteLength));
  // Earlier versions end the memory with three random words of 31 bits.
  words.set([0x1234_5678, 0x7cff_ffff, 0x0bad_cafe], words.length - 3);
  const before = [...words];
  expect(() => Placed.at(words.buffer, 0)).toThrow(/another version of threadgate/);
  expect([...words]).toEqual(before);
});

test('on one thread, neither we nor an earlier version finds the parts that the other would work on', () => {
  const [channel, guard] = [new tg.Channel({ capacity: 1 }), new tg.Mutex().tryLock()];
  const [RECEIVER, REGION] = [Symbol.for('threadgate.receiver'), Symbol.for('threadgate.region')];
  expect([channel[RECEIVER], channel[REGION], guard.heldLock]).toEqual([undefined, undefined, undefined]);
  expect(() => tg.trySelect([{ [RECEIVER]: {} }])).toThrow(/must be a Channel/);
  expect(() => tg.inspect({ [REGION]: {} })).toThrow(/primitive must be/);
  expect(() => new tg.Condvar().waitSync({ heldLock() {} })).toThrow(/must be the guard of a locked Mutex/);
});
