// How a job's arguments, result or error cross threads. Every value is encoded in one walk, whatever its size, so what
// comes out depends on the value alone. What cannot be bytes stays beside them, and the bytes refer to it.

/** The tags that the pool adds to those of the codec, with what follows each. */
// biome-ignore lint/suspicious/noConstEnum: the bundler inlines these.
export const enum Extension {
  /** The u32 id of a primitive or a `SharedArrayBuffer`. */
  Shared = 32,
  /** A u8 type, a byte offset, a byte length, then the `SharedArrayBuffer`. */
  SharedView,
  /** A u8 type, a u8 `Carrier`, its u32 index, a float64 byte offset, then a byte length. */
  Bytes,
  /** The u32 index of an object that the runtime clones. */
  Native,
  /** A `WebData`, then an object with the fields that were added to it, or undefined. */
  WebData,
  /** What an emptied object was and its path, for a warning, then its properties and `End`. */
  Emptied,
}

/** Where the contents of an `ArrayBuffer` are. */
// biome-ignore lint/suspicious/noConstEnum: the bundler inlines these.
export const enum Carrier {
  /** Behind the value, at that offset of the bytes. */
  Inline,
  /** In `natives`: it was transferred. */
  Native,
  /** In `buffers`: it is large. */
  Large,
}

/** In place of the codec's type of a view: the buffer itself. */
export const NO_VIEW = 255;

/** What travels beside a value's bytes, by message. */
export interface Attachments {
  /** Host objects and what was transferred. A port holds them as its one message. */
  natives: unknown[] | MessagePort | undefined;
  buffers: ArrayBuffer[];
  /** By id, the shared objects that the receiver was not sent before. */
  shared: Map<number, unknown>;
}
