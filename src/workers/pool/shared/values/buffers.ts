import { viewOn } from '../../../../sync/codec/decoder.js';
import { NODE_BUFFER, VIEW_NAMES } from '../../../../sync/codec/format.js';
import { isNodeBuffer } from '../../../../sync/codec/node-buffers.js';
import type { Writer } from '../../../../sync/codec/writer.js';
import { Carrier, Extension, NO_VIEW } from './format.js';

/** From this many bytes, a buffer's copy is moved to the other thread, which spares that thread a copy of its own. */
const LARGE = 128 * 1024;
/** Once the encoded bytes are this many, so is every further buffer. */
const MOST_INLINE = 256 * 1024 * 1024;
/** A `Carrier`, its index and a byte offset. */
const LOCATION_BYTES = 13;

/** A buffer, or a view on it, in the value. */
interface Use {
  /** Where its location is to be written. */
  at: number;
  start: number;
  end: number;
}

/** The type of a view or a buffer, for the decoder. A subclass counts as the class that it extends. */
export function typeOf(value: object): number {
  if (!ArrayBuffer.isView(value)) return NO_VIEW;
  if (isNodeBuffer(value)) return NODE_BUFFER;
  const name = Reflect.get(Uint8Array.prototype, Symbol.toStringTag, value) ?? 'DataView';
  return (VIEW_NAMES as readonly string[]).indexOf(name);
}

/** `view`, or another on the same bytes if a subclass gives it getters that say otherwise. */
export function withoutSubclass(view: ArrayBufferView): ArrayBufferView {
  const type = typeOf(view);
  if (type === NODE_BUFFER) return view;
  const prototype = VIEW_NAMES[type] === 'DataView' ? DataView.prototype : Uint8Array.prototype;
  const [buffer, offset, length] = ['buffer', 'byteOffset', 'byteLength'].map((key) =>
    Reflect.get(prototype, key, view),
  );
  const isTrue = buffer === view.buffer && offset === view.byteOffset && length === view.byteLength;
  return isTrue ? view : (viewOn(type, buffer, offset, length) as ArrayBufferView);
}

/** Whether `transfers` are only buffers, and so small that a message would cost more than a copy. */
export function areSmallBuffers(transfers: object[]): boolean {
  let bytes = 0;
  for (const each of transfers as ArrayBuffer[])
    bytes += each[Symbol.toStringTag] === 'ArrayBuffer' ? each.byteLength : LARGE;
  return bytes < LARGE;
}

function shareBytes(uses: Use[]): boolean {
  const filled = uses.filter(({ start, end }) => start < end).sort((a, b) => a.start - b.start);
  return filled.some((use, at) => at > 0 && use.start < filled[at - 1].end);
}

/**
 * The `ArrayBuffer`s of one value. Their contents are placed after the walk, when it is known which are transferred,
 * and which have views that share bytes.
 */
export class Buffers {
  readonly #uses = new Map<ArrayBuffer, Use[]>();
  /** Those that are in the value themselves. */
  readonly #bare = new Set<ArrayBuffer>();

  /** Writes `value`, which is `buffer` or a view on it, with a gap for the location of its bytes. */
  write(out: Writer, value: ArrayBuffer | ArrayBufferView, buffer: ArrayBuffer): boolean {
    const start = value === buffer ? 0 : (value as ArrayBufferView).byteOffset;
    const use = { at: out.position + 2, start, end: start + value.byteLength };
    if (value === buffer) this.#bare.add(buffer);
    if (this.#uses.get(buffer)?.push(use) === undefined) this.#uses.set(buffer, [use]);
    return (
      out.tag(Extension.Bytes) && out.tag(typeOf(value)) && out.gap(LOCATION_BYTES) && out.number(value.byteLength)
    );
  }

  /**
   * Fills the gaps. What is in `transfers` is added to `natives`, or copied whole without that list. What is large is
   * added to `large`, uncopied.
   */
  locateAll(
    out: Writer,
    transfers: Set<object> | undefined,
    natives: unknown[] | undefined,
    large: Uint8Array[],
  ): boolean {
    const locate = (uses: Use[], carrier: Carrier, index: number, from: number): void => {
      for (const { at, start } of uses) {
        out.bytes[at] = carrier;
        out.view.setUint32(at + 1, index, true);
        out.view.setFloat64(at + 5, start - from, true);
      }
    };
    const copy = (uses: Use[], buffer: ArrayBuffer, start: number, end: number): boolean => {
      if (end - start < LARGE && out.position < MOST_INLINE) {
        locate(uses, Carrier.Inline, out.position, start);
        return out.buffer(buffer, start, end - start);
      }
      locate(uses, Carrier.Large, large.push(new Uint8Array(buffer, start, end - start)) - 1, start);
      return true;
    };
    for (const [buffer, uses] of this.#uses) {
      const isTransferred = transfers?.has(buffer);
      if (isTransferred && natives !== undefined) locate(uses, Carrier.Native, natives.push(buffer) - 1, 0);
      else if (isTransferred || (uses.length > 1 && (this.#bare.has(buffer) || shareBytes(uses)))) {
        if (!copy(uses, buffer, 0, buffer.byteLength)) return false;
      } else if (!uses.every((use) => copy([use], buffer, use.start, use.end))) return false;
    }
    return true;
  }
}
