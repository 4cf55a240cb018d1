import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { Worker } from 'node:worker_threads';
import { build } from 'esbuild';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { decode, decodeBuffer, encode, encodedBytes, MAX_DEPTH, tryEncode } from '../../src/sync/codec/index.js';
import { rounds } from '../support/rounds.js';
import { difference } from './difference.js';
import { roundTrip, strings, trees } from './helpers.js';

const MB = 1024 * 1024;

async function bundle(contents) {
  const resolveDir = fileURLToPath(new URL('../../src/sync/codec', import.meta.url));
  const options = { bundle: true, write: false, minify: true, target: 'es2022', format: 'esm' };
  return (await build({ stdin: { contents, resolveDir }, ...options })).outputFiles[0].text;
}

describe('maxBytes', () => {
  test('admits a value of exactly that size and refuses it a byte lower', () => {
    const property = fc.property(fc.oneof(trees, strings), (value) => {
      const size = encode(value, Infinity, 'message');
      expect(tryEncode(value, size - 1)).toBe(-1);
      expect(() => encode(value, size - 1, 'message')).toThrow(RangeError);
      expect(difference(roundTrip(value, size), structuredClone(value))).toBeUndefined();
    });
    fc.assert(property, { seed: 5, numRuns: rounds(1000) });
  });

  test('the error says where the limit was passed', () => {
    const text = 'x'.repeat(100);
    expect(() => encode(text, 64, 'value')).toThrow(new RangeError('value takes more than 64 bytes when encoded'));
    expect(() => encode({ log: ['', text] }, 64, 'value')).toThrow(
      new RangeError('value takes more than 64 bytes when encoded; the limit was passed at value.log[1]'),
    );
  });

  test('a huge part is refused without room being made for it', () => {
    const buffer = encodedBytes();
    for (const value of [new ArrayBuffer(100 * MB), new Float64Array(12 * MB), 'é'.repeat(100 * MB)]) {
      expect(tryEncode(value, 50 * MB)).toBe(-1);
      expect(encodedBytes().length).toBeLessThanOrEqual(buffer.length);
    }
  });

  test('a long array is refused without its keys being listed', () => {
    const array = new Proxy(new Array(1000).fill(0), { ownKeys: () => expect.unreachable() });
    expect(tryEncode(array, 100)).toBe(-1);
  });

  test('holes take no room', () => {
    expect(roundTrip(new Array(2 ** 32 - 1), 8).length).toBe(2 ** 32 - 1);
  });
});

describe('MAX_DEPTH', () => {
  const wrappers = [
    (inner) => ({ inner }),
    (inner) => [inner],
    (inner) => Object.assign([], { inner }),
    (inner) => new Map([[0, inner]]),
    (inner) => new Set([inner]),
    (inner) => new Error('', { cause: inner }),
  ];
  const nest = (wrap, depth) => Array.from({ length: depth }).reduce(wrap, 0);

  test.each(wrappers)('is the deepest that passes: %s', (wrap) => {
    expect(roundTrip(nest(wrap, MAX_DEPTH))).toBeTypeOf('object');
    expect(tryEncode(nest(wrap, MAX_DEPTH + 1), Infinity)).toBe(-1);
  });

  test('the error shortens the path', () => {
    const end = '[0]'.repeat(8);
    expect(() => encode(nest(wrappers[1], 100_000), Infinity, 'message')).toThrow(
      new RangeError(`message is nested more than ${MAX_DEPTH} levels deep, at message${end}…${end}`),
    );
  });

  test('fits a Worker with a fifth of the usual stack, before any code is optimized', async () => {
    const code = await bundle(`
      import { decode, decodeBuffer, encode, encodedBytes, MAX_DEPTH } from './index.js';
      for (const wrap of [${wrappers}]) {
        const length = encode((${nest})(wrap, MAX_DEPTH), Infinity, 'message');
        decodeBuffer(length).set(encodedBytes().subarray(0, length));
        decode(length);
      }`);
    const worker = new Worker(code, { eval: true, resourceLimits: { stackSizeMb: 0.8 } });
    expect(await once(worker, 'exit')).toEqual([0]);
  });
});

describe('the reusable buffers', () => {
  const buffers = () => [encodedBytes(), decodeBuffer(0)];

  test('are separate, start at offset 0 and come in multiples of 8', () => {
    for (const size of [0, 1001, 70_001, 300_003]) {
      roundTrip(new ArrayBuffer(size), size + 5);
      const [written, read] = buffers();
      expect(written.buffer).not.toBe(read.buffer);
      expect([written.byteOffset, read.byteOffset, written.length % 8, read.length % 8]).toEqual([0, 0, 0, 0]);
    }
  });

  test('share nothing with a decoded value', () => {
    const value = { bytes: Uint8Array.of(1, 2), text: 'x'.repeat(100) };
    const copy = roundTrip(value);
    for (const buffer of buffers()) buffer.fill(0);
    expect(copy).toEqual(value);
  });

  test('serve a run of large values, with small ones between, and then shrink', () => {
    const large = new Uint8Array(MB);
    const used = new Set();
    for (let i = 0; i < 100; i++) {
      roundTrip(large);
      roundTrip(i);
      for (const buffer of buffers()) used.add(buffer);
    }
    expect(used.size).toBe(2);
    for (let i = 0; i < 64; i++) roundTrip(i);
    for (const buffer of buffers()) expect(buffer.length).toBeLessThanOrEqual(64 * 1024);
  });

  test('shrink at the first small value after a huge one', () => {
    roundTrip(new ArrayBuffer(20 * MB));
    expect(roundTrip('small')).toBe('small');
    for (const buffer of buffers()) expect(buffer.length).toBeLessThanOrEqual(64 * 1024);
  });
});

test('bytes that are no value are an error', () => {
  decodeBuffer(8).fill(0);
  expect(() => decode(8)).toThrow('not an encoded value');
});

test('a bundle that calls none of the codec holds none of it', async () => {
  expect(await bundle("import { encode, decode } from './index.js'; () => [encode, decode];")).toBe('');
});
