import { SHORT_STRING, Tag } from './format.js';
import { Scratch } from './scratch.js';
import { readUtf8 } from './text.js';

/** A power of two. A key that lands on a taken slot replaces it, which bounds the cache. */
const KEY_SLOTS = 1024;

/** How many code units go to one call of `fromCharCode`, whose arguments sit on the stack. */
const UTF16_CHUNK = 1024;

/** Reads numbers, strings and bytes. Nothing that it returns shares memory with its buffer. */
export class Reader extends Scratch {
  /** Keys met before. The engine has interned these, so storing under one needs no new string and no hashing. */
  readonly #keys: string[] = new Array(KEY_SLOTS).fill('');

  /** Returns the buffer, with room for `length` bytes. */
  prepare(length: number): Uint8Array {
    this.position = 0;
    if (length > this.bytes.length) this.resize(Math.max(length, 2 * this.bytes.length));
    else if (this.isLarge) this.trim(length);
    return this.bytes;
  }

  uint8(): number {
    return this.bytes[this.position++];
  }

  uint32(): number {
    return this.view.getUint32(this.#take(4), true);
  }

  int32(): number {
    return this.view.getInt32(this.#take(4), true);
  }

  float64(): number {
    return this.view.getFloat64(this.#take(8), true);
  }

  bigint64(): bigint {
    return this.view.getBigInt64(this.#take(8), true);
  }

  /** Steps over the next byte if it is `tag`. */
  skip(tag: Tag): boolean {
    if (this.bytes[this.position] !== tag) return false;
    this.position++;
    return true;
  }

  buffer(): ArrayBuffer {
    const length = this.uint32();
    // Unlike `slice`, this does not clear the new memory first.
    return new Uint8Array(this.bytes.subarray(this.#take(length), this.position)).buffer;
  }

  ascii(): string {
    const length = this.uint8();
    return asciiText(this.bytes, this.#take(length), this.position);
  }

  latin1(): string {
    const length = this.uint32();
    const start = this.#take(length);
    return this.native?.toString('latin1', start, this.position) ?? asciiText(this.bytes, start, this.position);
  }

  utf8(): string {
    const length = this.uint32();
    return readUtf8(this.bytes.subarray(this.#take(length), this.position));
  }

  utf16(): string {
    const length = this.uint32();
    if (length > SHORT_STRING && this.native !== undefined) {
      return this.native.toString('utf16le', this.#take(2 * length), this.position);
    }
    let text = '';
    for (let left = length; left > 0; left -= UTF16_CHUNK) {
      const units = new Array<number>(Math.min(left, UTF16_CHUNK));
      for (let i = 0; i < units.length; i++) units[i] = this.view.getUint16(this.#take(2), true);
      text += String.fromCharCode(...units);
    }
    return text;
  }

  /**
   * Reads the next string if it is a short ASCII key that plain assignment can store. Otherwise it reads nothing: a key
   * that Object.prototype has, such as `__proto__`, could meet a setter or a frozen property there.
   */
  plainKey(): string | undefined {
    const { bytes, position } = this;
    if (bytes[position] !== Tag.Ascii) return undefined;
    const length = bytes[position + 1];
    const start = position + 2;
    let hash = length;
    for (let i = 0; i < length; i++) hash = (Math.imul(hash, 31) + bytes[start + i]) | 0;
    const slot = hash & (KEY_SLOTS - 1);
    let key = this.#keys[slot];
    if (key.length !== length || !spells(bytes, start, key)) {
      key = asciiText(bytes, start, start + length);
      if (key in Object.prototype) return undefined;
      this.#keys[slot] = key;
    }
    this.position = start + length;
    return key;
  }

  /** Steps over `size` bytes and returns where they start. */
  #take(size: number): number {
    const at = this.position;
    this.position = at + size;
    return at;
  }
}

function spells(bytes: Uint8Array, start: number, text: string): boolean {
  for (let i = 0; i < text.length; i++) if (bytes[start + i] !== text.charCodeAt(i)) return false;
  return true;
}

/** Each call and each join makes a string, so this takes as many characters a call as it can. */
function asciiText(b: Uint8Array, start: number, end: number): string {
  const chars = String.fromCharCode;
  let text = '';
  let i = start;
  for (; end - i >= 8; i += 8)
    text += chars(b[i], b[i + 1], b[i + 2], b[i + 3], b[i + 4], b[i + 5], b[i + 6], b[i + 7]);
  switch (end - i) {
    case 1:
      return text + chars(b[i]);
    case 2:
      return text + chars(b[i], b[i + 1]);
    case 3:
      return text + chars(b[i], b[i + 1], b[i + 2]);
    case 4:
      return text + chars(b[i], b[i + 1], b[i + 2], b[i + 3]);
    case 5:
      return text + chars(b[i], b[i + 1], b[i + 2], b[i + 3], b[i + 4]);
    case 6:
      return text + chars(b[i], b[i + 1], b[i + 2], b[i + 3], b[i + 4], b[i + 5]);
    case 7:
      return text + chars(b[i], b[i + 1], b[i + 2], b[i + 3], b[i + 4], b[i + 5], b[i + 6]);
    default:
      return text;
  }
}
