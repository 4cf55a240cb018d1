// Long strings: by Node's `Buffer`, which copies them as they are, and else as UTF-8. That is done by hand where the
// runtime has no classes for it: in an AudioWorklet, and in Jest's jsdom.

import { nodeBuffer } from '../support/memory/bytes.js';

type Encoder = Pick<TextEncoder, 'encodeInto'>;
type Decoder = { decode(bytes: Uint8Array): string };

let encoder: Encoder | undefined;
let decoder: Decoder | undefined;

/** A `Buffer` over all of `bytes`, on Node. */
export function bufferOver(bytes: Uint8Array): Buffer | undefined {
  return nodeBuffer()?.from(bytes.buffer);
}

/** V8 answers this without reading a string that it keeps in a byte a character. */
export function isLatin1(text: string): boolean {
  return !/[\u0100-\uffff]/.test(text);
}

/** Writes as much of `text` as fits. A lone surrogate takes three bytes, which must not be read back. */
export function writeUtf8(text: string, target: Uint8Array): { read: number; written: number } {
  encoder ??= typeof TextEncoder === 'function' ? new TextEncoder() : { encodeInto };
  return encoder.encodeInto(text, target);
}

export function readUtf8(bytes: Uint8Array): string {
  // By default a TextDecoder drops a leading U+FEFF.
  decoder ??= typeof TextDecoder === 'function' ? new TextDecoder('utf-8', { ignoreBOM: true }) : { decode };
  return decoder.decode(bytes);
}

function encodeInto(text: string, target: Uint8Array): { read: number; written: number } {
  let read = 0;
  let written = 0;
  while (read < text.length) {
    const point = text.codePointAt(read) as number;
    let followers = point < 0x80 ? 0 : point < 0x800 ? 1 : point < 0x1_0000 ? 2 : 3;
    if (written + followers >= target.length) break;
    read += followers === 3 ? 2 : 1;
    // The first byte starts with a 1 for each byte of the sequence.
    target[written++] = followers === 0 ? point : (0xff80 >> followers) | (point >> (6 * followers));
    while (followers-- > 0) target[written++] = 0x80 | ((point >> (6 * followers)) & 0x3f);
  }
  return { read, written };
}

function decode(bytes: Uint8Array): string {
  let text = '';
  for (let at = 0; at < bytes.length; ) {
    const first = bytes[at++];
    let followers = first < 0x80 ? 0 : first < 0xe0 ? 1 : first < 0xf0 ? 2 : 3;
    let point = followers === 0 ? first : first & (0x3f >> followers);
    while (followers-- > 0) point = (point << 6) | (bytes[at++] & 0x3f);
    text += String.fromCodePoint(point);
  }
  return text;
}
