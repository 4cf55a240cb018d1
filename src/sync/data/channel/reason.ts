// The reason of a failed channel. It is usually an error in a `catch` block, where a refusal would leave the channel
// open and its receivers waiting. So it is packed in ever smaller forms until one fits.
import { messageOf } from '../../support/checks.js';
import { isError } from '../../support/realms.js';
import { decode, encode, encodedBytes } from '../codec/index.js';
import { type Limits, Packer, packError, standIn, unpack } from './packing.js';

export const MIN_REASON_BYTES = 4096;
/** A form with shorter texts would tell less than an error without its fields. */
const MIN_TEXT = 40;
/** The smaller forms give up sooner, so that a huge reason does not cost each of them its full time. */
const MIN_WORK = 0x1_0000;
const MAX_SUMMARY = 1000;

/** The first leaves out only what could never fit. */
function limitsFor(maxBytes: number): Limits[] {
  const all = [{ text: Infinity, part: Infinity, work: maxBytes }];
  for (let text = Math.floor(maxBytes / 10); text >= MIN_TEXT; text = Math.floor(text / 3))
    all.push({ text, part: 5 * text, work: 10 * text + MIN_WORK });
  return all;
}

function bytesOf(packed: unknown, maxBytes: number): Uint8Array {
  const length = encode(packed, maxBytes, 'reason');
  return encodedBytes().subarray(0, length);
}

/** Returns borrowed bytes, at most `maxBytes` of them. It does not fail. */
export function encodeReason(reason: unknown, maxBytes: number): Uint8Array {
  for (const limits of limitsFor(maxBytes)) {
    try {
      const packer = new Packer(limits);
      const packed = packer.pack(reason);
      if (!packer.hasGivenUp) return bytesOf(packed, maxBytes);
    } catch {
      // The next form leaves more out.
    }
  }
  try {
    // Three texts of this length fit in any encoding.
    if (isError(reason)) return bytesOf(packError(reason, Math.floor(maxBytes / 10)), maxBytes);
  } catch {
    // A proxy may refuse to say what it is.
  }
  return bytesOf(standIn(reason, 'it is too large'), maxBytes);
}

/** Reads the first `length` bytes of `decodeBuffer`. */
export function decodeReason(length: number): unknown {
  return unpack(decode(length));
}

/** What a message can say of a reason: its own message, or itself if it is no object. Otherwise ''. */
export function summaryOf(reason: unknown): string {
  try {
    const text = Object(reason) === reason ? (reason as Error).message : reason;
    return text === undefined ? '' : messageOf(text).slice(0, MAX_SUMMARY);
  } catch {
    return '';
  }
}
