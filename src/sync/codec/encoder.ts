import { isPlainObject, SHARED } from '../support/arguments/checks.js';
import { internal, isNativeError } from '../support/arguments/realms.js';
import { hasMoreElementsThan, isDense } from './arrays.js';
import { builtinName, isDetachedBuffer } from './builtins.js';
import { ERROR_NAMES, MAX_DEPTH, NODE_BUFFER, Tag, VIEW_NAMES } from './format.js';
import { Keys } from './keys.js';
import { isNodeBuffer, type KeepBuffers, keepsBuffer } from './node-buffers.js';
import { GAP, type Reason, type Refusal, type Step } from './refusal.js';
import { Seen } from './seen.js';
import { Slices } from './slices.js';
import { Writer } from './writer.js';

/** Every so many levels, a container's contents may be put off, so that a deep value does not use up the stack. */
const LEVELS_AT_ONCE = MAX_DEPTH;

/**
 * Walks one value at a time into its writer. Every step returns false on a refusal instead of throwing, and each
 * container adds its part of the path on the way out, so success pays nothing for paths and failure makes no Error.
 */
export class Encoder {
  readonly out = new Writer();
  /** True during a walk, when a getter may call back into the codec. */
  busy = false;
  keepBuffers: KeepBuffers = false;
  protected maxDepth: number = MAX_DEPTH;
  /** How many containers of one value may be put off. A subclass that allows any must call `postponedContents`. */
  protected maxPostponed = 0;
  protected postponed: (() => boolean)[] | undefined;
  /** The object at offset 0. Keeping it out of `seen` spares a flat value all tracking. */
  #root: unknown;
  protected readonly seen = new Seen();
  protected readonly keys = new Keys();
  protected slices: Slices | undefined;
  #refusal: Refusal | undefined;

  /** Returns the encoded length, or why there is none. */
  run(value: unknown, maxBytes: number): number | Refusal {
    const { out } = this;
    this.busy = true;
    try {
      out.start(maxBytes);
      return this.whole(value) ? out.position : this.#currentRefusal();
    } finally {
      this.busy = false;
      this.#root = this.slices = this.#refusal = this.postponed = undefined;
      if (this.seen.count > 0) this.seen.clear();
      this.keys.count = 0;
      if (out.isLarge) out.trim(out.position);
    }
  }

  /** Writes all that `run` was given. */
  protected whole(value: unknown): boolean {
    this.#root = value;
    return this.value(value, 0);
  }

  /** `depth` counts the objects around `value`. */
  protected value(value: unknown, depth: number): boolean {
    const { out } = this;
    if (typeof value === 'string') return out.string(value);
    if (typeof value === 'number') return out.number(value);
    if (typeof value === 'boolean') return out.tag(value ? Tag.True : Tag.False);
    if (typeof value === 'object') return value === null ? out.tag(Tag.Null) : this.#object(value, depth + 1);
    if (value === undefined) return out.tag(Tag.Undefined);
    if (typeof value === 'bigint') return out.bigint(value);
    return this.refuse('type', value);
  }

  #object(value: object, depth: number): boolean {
    if (depth > 1) {
      const offset = value === this.#root ? 0 : this.seen.find(value);
      if (offset >= 0) return this.#reference(offset);
      if (depth > this.maxDepth) return this.refuse('depth', value);
      this.seen.add(value, this.out.position);
    }
    this.meet(value);
    if (Array.isArray(value)) return this.#array(value, depth);
    if (isPlainObject(value))
      return this.out.tag(Tag.Object) && (this.postpones(value, depth) || this.properties(value, depth));
    return this.instance(value, builtinName(Object.getPrototypeOf(value)), depth);
  }

  /** Called for each object, before it is written. */
  protected meet(_value: object): void {}

  #reference(offset: number): boolean {
    this.out.bytes[offset] |= Tag.Referenced;
    return this.out.tag(Tag.Reference) && this.out.uint32(offset);
  }

  #isPostponedAt(depth: number): boolean {
    return depth % LEVELS_AT_ONCE === 0 && (this.postponed?.length ?? 0) < this.maxPostponed;
  }

  #postpone<T>(write: (value: T, depth: number) => boolean, value: T, depth: number): boolean {
    this.postponed ??= [];
    this.postponed.push(() => write.call(this, value, depth));
    return this.out.tag(Tag.Postponed);
  }

  /** Writes all that has been put off. */
  protected postponedContents(): boolean {
    for (const write of this.postponed ?? []) if (!write()) return this.at(GAP);
    return true;
  }

  /** Whether the properties of `value` have been put off. If not, the caller writes them. */
  protected postpones(value: object, depth: number): boolean {
    return this.#isPostponedAt(depth) && !(SHARED in value) && this.#postpone(this.properties, value, depth);
  }

  protected properties(value: object, depth: number): boolean {
    const start = this.out.position;
    // Like a structured clone, for-in fixes the keys first and skips one that a getter has deleted since.
    for (const key in value) {
      // biome-ignore lint/suspicious/noPrototypeBuiltins: V8 compiles this form away in a for-in, but not Object.hasOwn.
      if (!Object.prototype.hasOwnProperty.call(value, key)) continue;
      if (key === SHARED) return this.primitiveClone(value, start);
      if (!this.key(key) || !this.value((value as Record<string, unknown>)[key], depth)) return this.at(key);
    }
    return this.out.tag(Tag.End);
  }

  protected key(key: string): boolean {
    const number = this.keys.find(key);
    if (number >= 0) return this.out.tag(Tag.FirstKey + number);
    this.keys.add(key);
    return this.out.string(key);
  }

  /** Finishes an object that has turned out to be the clone of a primitive. Its properties began at `start`. */
  protected primitiveClone(value: object, _start: number): boolean {
    return this.refuse('type', value);
  }

  protected takesArray(array: unknown[]): boolean {
    // Of all classes' prototypes, only Array's own, in any realm, is itself an array.
    const prototype: unknown = Object.getPrototypeOf(array);
    return prototype === Array.prototype || prototype === null || Array.isArray(prototype);
  }

  protected isDense(array: unknown[]): boolean {
    return isDense(array);
  }

  #array(array: unknown[], depth: number): boolean {
    const { out } = this;
    const { length } = array;
    if (!this.takesArray(array)) return this.refuse('type', array);
    // Listing the keys of a long array is costly, so first see whether it can fit at all.
    if (length > out.room && hasMoreElementsThan(array, out.room)) return false;
    if (this.#isPostponedAt(depth) || !this.isDense(array)) {
      return (
        out.tag(Tag.KeyedArray) && out.uint32(length) && (this.postpones(array, depth) || this.properties(array, depth))
      );
    }
    if (!out.tag(Tag.Array) || !out.uint32(length)) return false;
    for (let i = 0; i < length; i++) {
      const element = array[i];
      const isHole = element === undefined && !(i in array);
      if (!(isHole ? out.tag(Tag.Hole) : this.value(element, depth))) return this.at(i);
    }
    return true;
  }

  /** An object that is neither plain nor an array. `name` is its built-in class, or ''. */
  protected instance(value: object, name: string, depth: number): boolean {
    if (ArrayBuffer.isView(value)) return this.#view(value, name);
    if (name === 'Map' || name === 'Set') {
      if (!this.#openCollection(value, name === 'Map')) return false;
      const members = snapshot(value, name === 'Map');
      return this.#isPostponedAt(depth) ? this.#postpone(this.#members, members, depth) : this.#members(members, depth);
    }
    if (isNativeError(value)) {
      if (!this.#openError(value, depth)) return false;
      return this.#isPostponedAt(depth) ? this.#postpone(this.#cause, value, depth) : this.#cause(value, depth);
    }
    return this.#leaf(value, name);
  }

  /** An object that holds no others. */
  #leaf(value: object, name: string): boolean {
    const { out } = this;
    switch (name) {
      case 'Date': {
        const time = internal<number>(Date.prototype, 'getTime', value);
        if (time === undefined) break;
        return out.tag(Tag.Date) && out.number(time);
      }
      case 'RegExp': {
        if (internal(RegExp.prototype, 'source', value) === undefined) break;
        // The copy has the real source and flags, whatever properties hide them on the original.
        const { source, flags } = new RegExp(value as RegExp);
        return out.tag(Tag.RegExp) && out.string(source) && out.string(flags);
      }
      case 'Boolean':
      case 'Number':
      case 'BigInt':
      case 'String': {
        const primitive = internal(globalThis[name].prototype, 'valueOf', value);
        if (primitive === undefined) break;
        return out.tag(Tag.Boxed) && this.value(primitive, 0);
      }
      case 'ArrayBuffer':
      case 'SharedArrayBuffer':
        if (name === 'ArrayBuffer' && internal(ArrayBuffer.prototype, 'byteLength', value) === undefined) break;
        return this.#checkBuffer(value as ArrayBuffer, value) && this.#wholeBuffer(value as ArrayBuffer, value);
    }
    return this.refuse('type', value);
  }

  #openCollection(value: object, isMap: boolean): boolean {
    const { prototype } = isMap ? Map : Set;
    const size = internal<number>(prototype, 'size', value);
    if (size === undefined) return this.refuse('type', value);
    return size <= this.out.room && this.out.tag(isMap ? Tag.Map : Tag.Set);
  }

  #members({ items, isMap }: Members, depth: number): boolean {
    for (let i = 0; i < items.length; i++) {
      if (!this.value(items[i], depth)) return this.at(stepInto(items, i, isMap));
    }
    return this.out.tag(Tag.End);
  }

  #openError(error: Error, depth: number): boolean {
    const { out } = this;
    const type = Math.max(0, (ERROR_NAMES as readonly unknown[]).indexOf(error.name));
    if (!out.tag(Tag.Error) || !out.tag(type)) return false;
    const { stack } = error;
    if (!this.value(typeof stack === 'string' ? stack : undefined, depth)) return this.at('stack');
    const message = dataProperty(error, 'message');
    const text = typeof message?.value === 'symbol' ? message.value : message && String(message.value);
    return this.value(text, depth) || this.at('message');
  }

  #cause(error: Error, depth: number): boolean {
    const cause = dataProperty(error, 'cause');
    if (cause && !this.value(cause.value, depth)) return this.at('cause');
    return this.out.tag(Tag.End);
  }

  #view(view: ArrayBufferView, name: string): boolean {
    const { out } = this;
    const type = (VIEW_NAMES as readonly string[]).indexOf(name);
    if (type < 0) return this.refuse('type', view);
    const buffer = view.buffer as ArrayBuffer;
    if (!this.#checkBuffer(buffer, view)) return false;
    const { byteOffset, byteLength } = view;
    const carried = this.seen.find(buffer);
    const isKept = isNodeBuffer(view) && keepsBuffer(this.keepBuffers);
    if (!out.tag(Tag.View) || !out.tag(isKept ? NODE_BUFFER : type)) return false;
    if (!out.uint32(carried >= 0 ? byteOffset : 0) || !out.uint32(byteLength)) return false;
    if (carried >= 0) return this.#reference(carried);
    if (byteLength === buffer.byteLength) {
      this.seen.add(buffer, out.position);
      return this.#wholeBuffer(buffer, view);
    }
    this.slices ??= new Slices();
    if (!this.slices.claim(buffer, byteOffset, byteOffset + byteLength)) return this.refuse('overlap', view);
    return out.buffer(buffer, byteOffset, byteLength);
  }

  /** `part` is what a refusal names: the buffer, or the view through which it was reached. */
  #checkBuffer(buffer: ArrayBuffer, part: object): boolean {
    if ((buffer[Symbol.toStringTag] as string) === 'SharedArrayBuffer') return this.refuse('shared', part);
    if (isDetachedBuffer(buffer)) return this.refuse('detached', part);
    // Nothing reveals whether a view follows the length of a resizable buffer, so a copy could not do the same.
    return !buffer.resizable || this.refuse('resizable', part);
  }

  #wholeBuffer(buffer: ArrayBuffer, part: object): boolean {
    if (this.slices?.has(buffer)) return this.refuse('overlap', part);
    return this.out.buffer(buffer, 0, buffer.byteLength);
  }

  protected refuse(reason: Reason, part: unknown): boolean {
    this.#refusal = { reason, part, steps: [] };
    return false;
  }

  protected at(step: Step): false {
    this.#currentRefusal().steps.push(step);
    return false;
  }

  /** A failure that gave no reason is the writer's, which has only one. */
  #currentRefusal(): Refusal {
    this.#refusal ??= { reason: 'size', part: undefined, steps: [] };
    return this.#refusal;
  }
}

/** The members of a Set, or a Map's keys and values in turn. */
interface Members {
  items: unknown[];
  isMap: boolean;
}

/** As in a structured clone, getters cannot change the members after this. */
function snapshot(collection: object, isMap: boolean): Members {
  const items: unknown[] = [];
  if (isMap) Map.prototype.forEach.call(collection, (value, key) => items.push(key, value));
  else Set.prototype.forEach.call(collection, (value) => items.push(value));
  return { items, isMap };
}

export function stepInto(items: unknown[], at: number, isMap: boolean): Step {
  if (!isMap) return { list: 'values', index: at };
  if (at % 2 === 0) return { list: 'keys', index: at / 2 };
  const mapKey = items[at - 1];
  return typeof mapKey === 'object' ? { list: 'values', index: at >> 1 } : { mapKey };
}

/** A structured clone takes an error's message and cause only from its own properties, and runs no getter for them. */
function dataProperty(error: Error, key: string): PropertyDescriptor | undefined {
  const descriptor = Object.getOwnPropertyDescriptor(error, key);
  return descriptor && 'value' in descriptor ? descriptor : undefined;
}
