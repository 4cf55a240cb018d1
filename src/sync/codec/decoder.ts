import { define } from './builtins.js';
import { createError, type Heading } from './error-classes.js';
import { ERROR_NAMES, NODE_BUFFER, NUMBERED_KEYS, Tag, VIEW_NAMES } from './format.js';
import { nodeBufferOn } from './node-buffers.js';
import { Reader } from './reader.js';

type ViewClass = (new (buffer: ArrayBuffer, offset: number, length: number) => object) & { BYTES_PER_ELEMENT?: number };

/** Rebuilds the value in its reader. No user code runs meanwhile, so one decoder serves a thread. */
export class Decoder {
  readonly input = new Reader();
  /** The objects that a reference points to, by the offset of their tag. */
  #referenced: Map<number, object> | undefined;
  /** The numbered keys, and for each whether plain assignment can store under it. */
  readonly #keys: string[] = [];
  readonly #isPlain: boolean[] = [];
  #keyCount = 0;
  protected postponed: (() => unknown)[] | undefined;

  run(length: number): unknown {
    this.input.position = this.#keyCount = 0;
    try {
      const value = this.whole();
      if (this.input.position !== length) throw damaged();
      return value;
    } finally {
      this.#referenced = this.postponed = undefined;
    }
  }

  /** Reads all that the encoder's `whole` wrote. */
  protected whole(): unknown {
    return this.value();
  }

  /** Reads a value whose tag, at `at`, is one that a subclass has added. */
  protected extension(_tag: number, _at: number): unknown {
    throw damaged();
  }

  protected value(): unknown {
    const { input } = this;
    const at = input.position++;
    switch (input.bytes[at] & ~Tag.Referenced) {
      case Tag.Undefined:
        return undefined;
      case Tag.Null:
        return null;
      case Tag.False:
        return false;
      case Tag.True:
        return true;
      case Tag.Uint8:
        return input.bytes[input.position++];
      case Tag.Int32:
        return input.int32();
      case Tag.Float64:
        return input.float64();
      case Tag.Ascii:
        return input.ascii();
      case Tag.Object:
        return this.properties(this.keep(at, {}));
      case Tag.Array:
        return this.#elements(this.keep(at, new Array(input.uint32())));
      default:
        return this.#rareValue(at);
    }
  }

  /** Apart from `value` so that the common cases stay small enough to inline. */
  #rareValue(at: number): unknown {
    const { input } = this;
    switch (input.bytes[at] & ~Tag.Referenced) {
      case Tag.BigInt64:
        return input.bigint64();
      case Tag.BigIntHex:
        return parseHex(this.value() as string);
      case Tag.Latin1:
        return input.latin1();
      case Tag.Utf8:
        return input.utf8();
      case Tag.Utf16:
        return input.utf16();
      case Tag.KeyedArray:
        return this.properties(this.keep(at, emptyArray(input.uint32())));
      case Tag.Map:
        return this.#entries(this.keep(at, new Map()));
      case Tag.Set:
        return this.#members(this.keep(at, new Set()));
      case Tag.Date:
        return this.keep(at, new Date(this.value() as number));
      case Tag.RegExp:
        return this.keep(at, new RegExp(this.value() as string, this.value() as string));
      case Tag.Boxed:
        return this.keep(at, Object(this.value()));
      case Tag.Error:
        return this.#error(this.keep(at, new globalThis[ERROR_NAMES[input.uint8()]]()));
      case Tag.FullError:
        return this.#fields(
          this.keep(at, createError([this.value(), this.value(), this.value(), this.value()] as Heading)),
        );
      case Tag.StandIn:
        return this.keep(at, this.value() as object);
      case Tag.ArrayBuffer:
        return this.keep(at, input.buffer());
      case Tag.View:
        return this.keep(at, this.#view());
      case Tag.Reference:
        return this.#referenced?.get(input.uint32());
      default:
        return this.extension(input.bytes[at] & ~Tag.Referenced, at);
    }
  }

  /** A container passes through here before it is filled, so that a cycle inside finds it. */
  protected keep<T extends object>(at: number, object: T): T {
    if (this.input.bytes[at] & Tag.Referenced) {
      this.#referenced ??= new Map();
      this.#referenced.set(at, object);
    }
    return object;
  }

  #postpone<T extends object>(fill: (container: T) => unknown, container: T): T {
    this.postponed ??= [];
    this.postponed.push(() => fill.call(this, container));
    return container;
  }

  /** Fills the containers whose contents the encoder put off. */
  protected postponedContents(): void {
    for (const fill of this.postponed ?? []) fill();
  }

  protected properties(object: object): object {
    const { input } = this;
    if (input.skip(Tag.Postponed)) return this.#postpone(this.properties, object);
    for (let tag = input.uint8(); tag !== Tag.End; tag = input.uint8()) {
      const number = tag >= Tag.FirstKey ? tag - Tag.FirstKey : this.#newKey();
      const key = this.#keys[number];
      if (this.#isPlain[number]) (object as Record<string, unknown>)[key] = this.value();
      else define(object, key, this.value(), true);
    }
    return object;
  }

  /** Reads a key whose tag has been taken, and returns its number. Those past the last number share one more. */
  #newKey(): number {
    this.input.position--;
    const number = this.#keyCount;
    if (number < NUMBERED_KEYS) this.#keyCount++;
    const plain = this.input.plainKey();
    this.#isPlain[number] = plain !== undefined;
    this.#keys[number] = plain ?? (this.value() as string);
    return number;
  }

  #elements(array: unknown[]): unknown[] {
    const { input } = this;
    for (let i = 0; i < array.length; i++) if (!input.skip(Tag.Hole)) array[i] = this.value();
    return array;
  }

  #entries(map: Map<unknown, unknown>): object {
    if (this.input.skip(Tag.Postponed)) return this.#postpone(this.#entries, map);
    while (!this.input.skip(Tag.End)) map.set(this.value(), this.value());
    return map;
  }

  #members(set: Set<unknown>): object {
    if (this.input.skip(Tag.Postponed)) return this.#postpone(this.#members, set);
    while (!this.input.skip(Tag.End)) set.add(this.value());
    return set;
  }

  #error(error: Error): Error {
    error.stack = this.value() as string | undefined;
    const message = this.value();
    if (message !== undefined) define(error, 'message', message, false);
    return this.#cause(error);
  }

  #cause(error: Error): Error {
    if (this.input.skip(Tag.Postponed)) return this.#postpone(this.#cause, error);
    while (!this.input.skip(Tag.End)) define(error, 'cause', this.value(), false);
    return error;
  }

  #fields(error: Error): Error {
    while (!this.input.skip(Tag.End)) {
      const isEnumerable = this.value() as boolean;
      define(error, this.value() as string, this.value(), isEnumerable);
    }
    return error;
  }

  #view(): object {
    const { input } = this;
    const [type, byteOffset, byteLength] = [input.uint8(), input.uint32(), input.uint32()];
    return viewOn(type, this.value() as ArrayBuffer, byteOffset, byteLength);
  }
}

/** `type` is an index into `VIEW_NAMES`, or NODE_BUFFER. */
export function viewOn(type: number, buffer: ArrayBuffer, byteOffset: number, byteLength: number): object {
  if (type === NODE_BUFFER) return nodeBufferOn(buffer, byteOffset, byteLength);
  const View = Reflect.get(globalThis, VIEW_NAMES[type]) as ViewClass;
  return new View(buffer, byteOffset, byteLength / (View.BYTES_PER_ELEMENT ?? 1));
}

/** Setting `length` would make V8 allocate a slot for each of millions of holes; a far element does not. */
function emptyArray(length: number): unknown[] {
  const array: unknown[] = [];
  if (length > 0) {
    array[length - 1] = undefined;
    delete array[length - 1];
  }
  return array;
}

function parseHex(digits: string): bigint {
  return digits[0] === '-' ? -BigInt(`0x${digits.slice(1)}`) : BigInt(`0x${digits}`);
}

function damaged(): Error {
  return new Error('The bytes in shared memory are not an encoded value: something else has written over them');
}
