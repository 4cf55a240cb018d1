// What the library gets in place of a typed array on shared memory, so that each plain access goes through memory.js.

/** The real array behind one of these, or any other array itself. */
export const rawOf = (view) => view.raw ?? view;

const scratch = new Int32Array(2);

/** Indices are missing on a view, so they end up here. */
const elements = new Proxy(
  {},
  {
    get: (_, key, view) => (typeof key === 'string' ? view.element(Number(key)) : undefined),
    set(_, key, value, view) {
      view.setElement(Number(key), value);
      return true;
    },
  },
);

class WatchedView {
  // Declared, since an assignment would reach `elements`.
  raw;
  buffer;
  byteOffset;
  length;
  BYTES_PER_ELEMENT;
  #memory;
  #whole;
  #scratch;

  constructor(raw, memory, whole, scratchView) {
    this.raw = raw;
    this.buffer = raw.buffer;
    this.byteOffset = raw.byteOffset;
    this.length = raw.length;
    this.BYTES_PER_ELEMENT = raw.BYTES_PER_ELEMENT;
    this.#memory = memory;
    this.#whole = whole;
    this.#scratch = scratchView;
  }

  /** The two halves of a 64-bit element are read apart, and may be of different ages. */
  element(index) {
    if (Number.isNaN(index)) throw new TypeError('the scheduler lacks a member of typed arrays that the library uses');
    if (!(index >= 0 && index < this.length)) return undefined;
    const { words, base } = this.#whole;
    const size = this.BYTES_PER_ELEMENT;
    const byte = this.byteOffset + index * size;
    const low = this.#memory.read(words, base, byte >> 2);
    if (size === 4) return low;
    scratch[1] = size === 8 ? this.#memory.read(words, base, (byte >> 2) + 1) : 0;
    scratch[0] = low;
    return this.#scratch[byte & 3];
  }

  setElement(index, value) {
    if (!(index >= 0 && index < this.length)) return;
    const { words, base } = this.#whole;
    const word = (this.byteOffset + index * this.BYTES_PER_ELEMENT) >> 2;
    this.#memory.write(words, base, word);
    if (this.BYTES_PER_ELEMENT === 8) this.#memory.write(words, base, word + 1);
    this.raw[index] = value;
  }

  subarray(start, end) {
    return new WatchedView(this.raw.subarray(start, end), this.#memory, this.#whole, this.#scratch);
  }

  set(source, offset = 0) {
    for (let at = 0; at < source.length; at++) this.setElement(offset + at, source[at]);
  }

  indexOf(value, from = 0) {
    for (let at = from; at < this.length; at++) if (this.element(at) === value) return at;
    return -1;
  }
}
Object.setPrototypeOf(WatchedView.prototype, elements);

/** Stand-ins for the classes of typed arrays. On memory that is not shared they make real ones. */
export function watchedClasses(memory, wholeOf) {
  const watch = (Class) => {
    const scratchView = new Class(scratch.buffer);
    const construct = (_, args) => {
      const raw = new Class(...args);
      return args[0] instanceof SharedArrayBuffer ? new WatchedView(raw, memory, wholeOf(args[0]), scratchView) : raw;
    };
    return [Class.name, new Proxy(Class, { construct })];
  };
  return Object.fromEntries([Int32Array, Uint8Array, Float64Array, BigInt64Array].map(watch));
}
