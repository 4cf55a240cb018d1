import { wrongType } from '../support/arguments/checks.js';
import { halfSipHash } from './siphash.js';

export type MapKey = string | number;

const MAX_KEY_LENGTH = 0x10_0000;

// A key's form is its length in bytes, shifted left by three, and one of these.
const NARROW = 0;
const WIDE = 1;
const NUMBER = 2;
/** A bit added to the form for the node of the key's load. See loads.ts. */
export const LOAD = 4;

/** How many characters go to one call of `fromCharCode`, whose arguments sit on the stack. */
const CHUNK = 1024;

const float: Float64Array = /* @__PURE__ */ new Float64Array(1);
const floatWords: Int32Array = /* @__PURE__ */ (() => new Int32Array(float.buffer))();

export function checkKey(key: unknown): void {
  if (typeof key === 'string') {
    if (key.length > MAX_KEY_LENGTH) {
      throw new RangeError(`key must have at most ${MAX_KEY_LENGTH} characters, got ${key.length}`);
    }
  } else if (typeof key !== 'number') {
    throw wrongType('key', 'a string or a number', key);
  }
}

export function bytesOfKey(form: number): number {
  return form >> 3;
}

/** Private words that hold one key at a time. Equal keys, as a `Map` compares them, give equal forms and words. */
export class PackedKey {
  words: Int32Array = new Int32Array(16);
  bytes: Uint8Array = new Uint8Array(this.words.buffer);
  form = 0;
  hash = 0;
  readonly #seed0: number;
  readonly #seed1: number;

  constructor(seed: [number, number]) {
    this.#seed0 = seed[0];
    this.#seed1 = seed[1];
  }

  get wordCount(): number {
    return (bytesOfKey(this.form) + 3) >> 2;
  }

  pack(key: MapKey): this {
    const form = typeof key === 'number' ? this.#packNumber(key) : this.#packString(key);
    this.form = form;
    // The kind goes into the seed, since keys of two kinds can have the same bytes.
    this.hash = halfSipHash(this.words, bytesOfKey(form), this.#seed0 ^ (form & 3), this.#seed1);
    return this;
  }

  /** Makes room for a key of `form`, for the caller to fill. */
  prepare(form: number): void {
    this.form = form;
    if (this.wordCount <= this.words.length) return;
    this.words = new Int32Array(2 * this.wordCount);
    this.bytes = new Uint8Array(this.words.buffer);
  }

  unpack(): MapKey {
    const { words, form } = this;
    if ((form & 3) === NUMBER) {
      floatWords[0] = words[0];
      floatWords[1] = words[1];
      return float[0];
    }
    const bits = (form & 3) === WIDE ? 16 : 8;
    const length = (bytesOfKey(form) * 8) / bits;
    let text = '';
    for (let start = 0; start < length; start += CHUNK) {
      const codes = new Array<number>(Math.min(CHUNK, length - start));
      for (let i = 0, bit = start * bits; i < codes.length; i++, bit += bits) {
        codes[i] = (words[bit >> 5] >>> (bit & 31)) & ((1 << bits) - 1);
      }
      text += String.fromCharCode(...codes);
    }
    return text;
  }

  #packNumber(key: number): number {
    // Adding 0 turns -0 into 0, and NaN has many bit patterns.
    float[0] = key + 0;
    this.words[0] = Number.isNaN(key) ? -1 : floatWords[0];
    this.words[1] = Number.isNaN(key) ? -1 : floatWords[1];
    return (8 << 3) | NUMBER;
  }

  #packString(key: string): number {
    const { length } = key;
    if (length > this.bytes.length) this.prepare(length << 3);
    const { words } = this;
    let word = 0;
    for (let i = 0; i < length; i++) {
      const code = key.charCodeAt(i);
      if (code > 0xff) return this.#packWide(key);
      word |= code << ((i & 3) << 3);
      if ((i & 3) === 3) {
        words[i >> 2] = word;
        word = 0;
      }
    }
    if (length & 3) words[length >> 2] = word;
    return (length << 3) | NARROW;
  }

  #packWide(key: string): number {
    const { length } = key;
    this.prepare((length << 4) | WIDE);
    for (let i = 0; i < length; i += 2) {
      this.words[i >> 1] = key.charCodeAt(i) | (i + 1 < length ? key.charCodeAt(i + 1) << 16 : 0);
    }
    return this.form;
  }
}
