import { MAX_BYTES, SHORT_STRING, Tag } from './format.js';
import { Scratch } from './scratch.js';
import { isLatin1, writeUtf8 } from './text.js';

function isWellFormed(text: string): boolean {
  return text.isWellFormed?.() ?? !/\p{Surrogate}/u.test(text);
}

/** Writes tags, numbers, strings and bytes. A method returns false when what it was given would pass the limit. */
export class Writer extends Scratch {
  limit = 0;
  /** Whether a long string may take more bytes than it must, if that is faster. */
  prefersSpeed = false;
  /** The lesser of the limit and the buffer's length, so that one comparison tests both. */
  #end = 0;

  start(maxBytes: number): void {
    this.position = 0;
    this.limit = maxBytes < MAX_BYTES ? maxBytes | 0 : MAX_BYTES;
    this.#end = Math.min(this.limit, this.bytes.length);
  }

  /** How many more bytes the limit allows. */
  get room(): number {
    return this.limit - this.position;
  }

  tag(tag: number): boolean {
    if (!this.#reserve(1)) return false;
    this.bytes[this.position++] = tag;
    return true;
  }

  uint32(value: number): boolean {
    if (!this.#reserve(4)) return false;
    this.view.setUint32(this.position, value, true);
    this.position += 4;
    return true;
  }

  number(value: number): boolean {
    const at = this.position;
    const size = (value | 0) !== value || Object.is(value, -0) ? 9 : value >>> 8 === 0 ? 2 : 5;
    if (at + size > this.#end && !this.#grow(at + size)) return false;
    this.position = at + size;
    if (size === 2) {
      this.bytes[at] = Tag.Uint8;
      this.bytes[at + 1] = value;
    } else if (size === 5) {
      this.bytes[at] = Tag.Int32;
      this.view.setInt32(at + 1, value, true);
    } else {
      this.bytes[at] = Tag.Float64;
      this.view.setFloat64(at + 1, value, true);
    }
    return true;
  }

  bigint(value: bigint): boolean {
    // Hexadecimal, unlike decimal, converts in linear time.
    if (BigInt.asIntN(64, value) !== value) return this.tag(Tag.BigIntHex) && this.string(value.toString(16));
    if (!this.#open(Tag.BigInt64, 8)) return false;
    this.view.setBigInt64(this.position - 8, value, true);
    return true;
  }

  string(text: string): boolean {
    const { length } = text;
    if (length > SHORT_STRING) return this.#longString(text);
    const { position } = this;
    if (position + 2 + length > this.#end && !this.#grow(position + 2 + length)) return false;
    const { bytes } = this;
    for (let i = 0; i < length; i++) {
      const code = text.charCodeAt(i);
      if (code > 0x7f) return this.#utf16(text);
      bytes[position + 2 + i] = code;
    }
    bytes[position] = Tag.Ascii;
    bytes[position + 1] = length;
    this.position = position + 2 + length;
    return true;
  }

  buffer(buffer: ArrayBuffer, offset: number, length: number): boolean {
    const at = this.position;
    if (!this.#open(Tag.ArrayBuffer, 4 + length)) return false;
    this.view.setUint32(at + 1, length, true);
    this.bytes.set(new Uint8Array(buffer, offset, length), at + 5);
    return true;
  }

  /** Steps over `size` bytes, which the caller fills later. */
  gap(size: number): boolean {
    if (!this.#reserve(size)) return false;
    this.position += size;
    return true;
  }

  #longString(text: string): boolean {
    const { length } = text;
    const at = this.position;
    // No form takes under a byte a character, so a string that fails here is never read.
    if (!this.#reserve(5 + length)) return false;
    if (this.native !== undefined && isLatin1(text)) {
      this.#open(Tag.Latin1, 4 + length);
      this.view.setUint32(at + 1, length, true);
      this.native.write(text, at + 5, 'latin1');
      return true;
    }
    if (this.native !== undefined && this.prefersSpeed) return this.#utf16(text);
    let { read, written } = writeUtf8(text, this.bytes.subarray(at + 5, this.#end));
    const isAscii = read === length && written === length;
    if (!isAscii && !isWellFormed(text)) return this.#utf16(text);
    this.position = at + 5 + written;
    if (read < length) {
      this.#reserve(Math.min(3 * (length - read), this.room));
      const rest = writeUtf8(text.slice(read), this.bytes.subarray(this.position, this.#end));
      if (read + rest.read < length) return false;
      written += rest.written;
      this.position += rest.written;
    }
    this.bytes[at] = Tag.Utf8;
    this.view.setUint32(at + 1, written, true);
    return true;
  }

  #utf16(text: string): boolean {
    const { length } = text;
    const at = this.position;
    if (!this.#open(Tag.Utf16, 4 + 2 * length)) return false;
    const { view } = this;
    view.setUint32(at + 1, length, true);
    if (length > SHORT_STRING && this.native !== undefined) this.native.write(text, at + 5, 'utf16le');
    else for (let i = 0; i < length; i++) view.setUint16(at + 5 + 2 * i, text.charCodeAt(i), true);
    return true;
  }

  /** Writes `tag` and steps over `size` bytes, which the caller fills. */
  #open(tag: Tag, size: number): boolean {
    if (!this.#reserve(1 + size)) return false;
    this.bytes[this.position] = tag;
    this.position += 1 + size;
    return true;
  }

  #reserve(size: number): boolean {
    return this.position + size <= this.#end || this.#grow(this.position + size);
  }

  #grow(needed: number): boolean {
    if (needed > this.limit) return false;
    // The slack spares a second copy when a few closing bytes follow one large part.
    this.resize(Math.min(Math.max(needed + 1024, 2 * this.bytes.length), this.limit));
    this.#end = Math.min(this.limit, this.bytes.length);
    return true;
  }
}
