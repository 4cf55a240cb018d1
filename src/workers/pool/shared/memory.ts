import { copyBytes, padded } from '../../../sync/support/memory/bytes.js';

/** One stretch of memory, as bytes and as words. Its length is a multiple of 8. */
export interface Memory {
  readonly bytes: Uint8Array;
  readonly words: Int32Array;
}

/** Up to this many bytes, a loop is faster than a native copy. */
const FEW = 192;

export function memoryOf(buffer: ArrayBufferLike, byteOffset: number, byteLength: number): Memory {
  return {
    bytes: new Uint8Array(buffer, byteOffset, byteLength),
    words: new Int32Array(buffer, byteOffset, byteLength / 4),
  };
}

/** Copies `length` bytes, and up to 7 more. Both offsets are multiples of 8. */
export function copy(source: Memory, from: number, target: Memory, to: number, length: number): void {
  if (length > FEW) {
    const bytes = source.bytes.subarray(from, from + padded(length));
    copyBytes(target.bytes, to, bytes);
    return;
  }
  const sourceWords = source.words;
  const targetWords = target.words;
  for (let at = 0; at < length; at += 4) targetWords[(to + at) >> 2] = sourceWords[(from + at) >> 2];
}
