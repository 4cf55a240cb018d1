/** Rounds up to a multiple of 8. */
export function padded(byteLength: number): number {
  return byteLength + (-byteLength & 7);
}

/** Below this many bytes the native call costs more than it saves. */
const NATIVE_FROM = 4096;

type Fill = (this: Uint8Array, pattern: Uint8Array, from: number, to: number) => unknown;

/** `Buffer`, on Node alone. What other runtimes offer under that name differs in speed and in detail. */
export function nodeBuffer(): typeof Buffer | undefined {
  const versions = globalThis.process?.versions;
  return versions?.node && !versions.bun && !versions.deno ? globalThis.Buffer : undefined;
}

function findNativeFill(): Fill | undefined {
  return nodeBuffer()?.prototype.fill as Fill | undefined;
}

const nativeFill: Fill | undefined = /* @__PURE__ */ findNativeFill();

/**
 * `target.set(source, offset)`. V8 copies to and from shared memory a word at a time, while Node's `Buffer.fill` with
 * a pattern as long as the range is one memcpy, and several times as fast.
 */
export function copyBytes(target: Uint8Array, offset: number, source: Uint8Array): void {
  if (nativeFill === undefined || source.length < NATIVE_FROM) target.set(source, offset);
  else nativeFill.call(target, source, offset, offset + source.length);
}

/** Up to this many bytes, a loop copies faster than `set`. */
export const SMALL_BYTES = 128;

/** Private bytes, with a view for copying them a word at a time. */
export class WordView {
  #bytes: Uint8Array | undefined;
  #words: Int32Array = new Int32Array(0);

  of(bytes: Uint8Array): Int32Array {
    if (bytes !== this.#bytes) {
      this.#bytes = bytes;
      this.#words = new Int32Array(bytes.buffer, 0, bytes.length >> 2);
    }
    return this.#words;
  }
}
