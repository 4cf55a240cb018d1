/** How many objects may sit one inside another. Encoding and decoding recurse, so this bounds their use of the stack. */
export const MAX_DEPTH = 1000;

/** The most that one value may take, whatever `maxBytes` says. It keeps every offset a 32-bit integer. */
export const MAX_BYTES = 0x7fff_fff8;

/** Up to this length, a loop over a string beats the fixed cost of calling TextEncoder and TextDecoder. */
export const SHORT_STRING = 48;

/** The first so many keys of a value get a number each, which stands for them in the rest of that value. */
export const NUMBERED_KEYS = 88;

/**
 * The first byte of every value, with what follows it. Numbers in the stream are little-endian, and "properties" are
 * pairs of a key and a value. The bytes never leave the process, so the format has no version.
 */
// biome-ignore lint/suspicious/noConstEnum: the bundler inlines these, which makes the decoder's switch a jump table.
export const enum Tag {
  /** Closes a list of properties or of values. */
  End,
  Undefined,
  Null,
  False,
  True,
  Uint8,
  Int32,
  Float64,
  BigInt64,
  /** A string: the hexadecimal digits, after a minus sign if any. */
  BigIntHex,
  /** A u8 length, then a byte for each character. */
  Ascii,
  /** A u32 length, then a byte for each character. */
  Latin1,
  /** A u32 count of bytes, then those. */
  Utf8,
  /** A u32 count of code units, then those: the form that can hold a lone surrogate. */
  Utf16,
  /** Properties, then `End`. */
  Object,
  /** A u32 length, then that many values. */
  Array,
  /** In an `Array`, an element that a getter deleted during the walk. */
  Hole,
  /** An array with holes or extra properties: a u32 length, properties, then `End`. */
  KeyedArray,
  /** Keys and values in turn, then `End`. */
  Map,
  /** Values, then `End`. */
  Set,
  /** A number. */
  Date,
  /** Two strings: the source and the flags. */
  RegExp,
  /** The primitive inside. */
  Boxed,
  /** A u8 index into `ERROR_NAMES`, the stack, the message or undefined, the cause if any, then `End`. */
  Error,
  /** A u32 count of bytes, then those. */
  ArrayBuffer,
  /** A u8 type, a u32 byte offset, a u32 byte length, then an `ArrayBuffer` or a reference to one. */
  View,
  /** The u32 offset of the tag of an object met earlier. */
  Reference,
  /** In place of a container's contents and its `End`. They follow the value, in the order of these tags. */
  Postponed,
  /** The four texts of a `Heading`, then for each field whether it is enumerable, its key and value, then `End`. */
  FullError,
  /** A string that stands for what could not be carried. */
  StandIn,
  // Subclasses of the encoder and decoder may give a meaning to the tags from 32 to 39.
  /** In place of a string, the key with the number 0. The other numbers follow. */
  FirstKey = 40,
  /** A bit added to the tag of an object that a `Reference` points to, so that the decoder remembers only those. */
  Referenced = 0x80,
}

/** The error classes that a structured clone keeps. Any other comes out as the first. */
export const ERROR_NAMES = [
  'Error',
  'EvalError',
  'RangeError',
  'ReferenceError',
  'SyntaxError',
  'TypeError',
  'URIError',
] as const;

/** The type of a view is its index in `VIEW_NAMES`, or this. */
export const NODE_BUFFER = 254;

export const VIEW_NAMES = [
  'Uint8Array',
  'Int8Array',
  'Uint8ClampedArray',
  'Int16Array',
  'Uint16Array',
  'Int32Array',
  'Uint32Array',
  'Float16Array',
  'Float32Array',
  'Float64Array',
  'BigInt64Array',
  'BigUint64Array',
  'DataView',
] as const;
