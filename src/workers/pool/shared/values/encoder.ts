import { isDetachedBuffer } from '../../../../sync/codec/builtins.js';
import { Encoder } from '../../../../sync/codec/encoder.js';
import { Tag } from '../../../../sync/codec/format.js';
import { SHARED, show } from '../../../../sync/support/arguments/checks.js';
import { internal, isNativeError, isSharedBuffer } from '../../../../sync/support/arguments/realms.js';
import { isMovable } from '../../../runtime/node/clone.js';
import { areSmallBuffers, Buffers, typeOf, withoutSubclass } from './buffers.js';
import { builtinBaseOf, isAbortSignal, isOrdinary } from './classes.js';
import { Extension } from './format.js';
import { describe, isEmptied, isRefused, losesState, stepsTo, warnOfLoss } from './losses.js';
import { marks, takeMark } from './transfer.js';
import { toWebData, type WebData } from './web-data.js';

/** How many objects may sit one inside another, counting one for the list of a job's arguments. */
export const MAX_DEPTH = 10_001;
/** Bounds the work on a value whose getters make it endless in breadth as well. */
const MAX_POSTPONED = 4096;

/** For the built-in classes that the codec takes apart: a member that only works on a true instance. */
const BRANDS: Record<string, string | undefined> = {
  Map: 'size',
  Set: 'size',
  Date: 'getTime',
  RegExp: 'source',
  Boolean: 'valueOf',
  Number: 'valueOf',
  BigInt: 'valueOf',
  String: 'valueOf',
};

/** The prototypes whose emptied instances this thread has told of. */
const told: WeakSet<object> = /* @__PURE__ */ new WeakSet();

/** What a value is called in an error or a warning. */
export type Role = 'args' | 'result' | 'error' | 'report' | 'yielded' | 'context';

/** Gives a primitive's descriptor or a `SharedArrayBuffer` the id by which the receiver will know it. */
export interface SharedIds {
  idOf(shared: object): number;
}

/** The parts of a value that only a message can carry. They are still the caller's own. */
export interface Cargo {
  natives: unknown[];
  transfers: Transferable[];
  large: Uint8Array[];
}

/** Encodes a value as a structured clone would copy it, but keeps primitives and `Buffer`s what they are. */
export class ValueEncoder extends Encoder {
  /** The descriptors and `SharedArrayBuffer`s that the last values refer to. */
  shared: object[] | undefined;
  cargo: Cargo | undefined;
  /** Buffers that were to be moved and have been copied. Whoever sends the value detaches them. */
  copied: Transferable[] | undefined;
  /** Set by the caller for each run. Without it, an id is an index into `shared`. */
  ids: SharedIds | undefined;
  /** Likewise: what to move, and for a list of arguments the name of their job and any terms. */
  transfers: Set<object> | undefined;
  name: string | undefined;
  terms: object | undefined;
  role: Role = 'args';
  protected override maxDepth: number = MAX_DEPTH;
  protected override maxPostponed: number = MAX_POSTPONED;
  #top: unknown;
  #natives: unknown[] | undefined;
  #buffers: Buffers | undefined;

  constructor() {
    super();
    this.out.prefersSpeed = true;
  }

  /** Call it once the bytes have been copied. */
  release(): void {
    this.shared = this.cargo = this.copied = undefined;
    if (this.out.isLarge) this.out.shrink();
  }

  protected override whole(value: unknown): boolean {
    const { name, terms } = this;
    this.#top = value;
    this.shared = this.cargo = this.copied = undefined;
    try {
      if (name === undefined) {
        if (!this.value(value, 1)) return false;
      } else {
        const args = value as unknown[];
        const { length } = args;
        if (!this.out.string(name) || !this.out.number(terms === undefined ? length : ~length)) return false;
        for (let at = 0; at < length; at++) if (!this.value(args[at], 1)) return this.at(at);
        if (terms !== undefined && !this.#writeTerms(terms)) return false;
      }
      if (this.postponed !== undefined && !this.postponedContents()) return false;
      return (this.#buffers ?? this.#natives ?? this.transfers) === undefined || this.#gatherCargo();
    } finally {
      this.#top = this.terms = this.ids = this.transfers = this.#natives = this.#buffers = undefined;
    }
  }

  /** Only what was captured of a context can be refused here. */
  #writeTerms(terms: object): boolean {
    if (this.value(terms, 1)) return true;
    this.role = 'context';
    return false;
  }

  #gatherCargo(): boolean {
    for (const each of this.transfers ?? []) {
      if (typeof each !== 'object' || each === null || ArrayBuffer.isView(each)) throw notTransferable(each);
      if (!isMovable(each)) this.transfers?.delete(each);
    }
    for (const each of (this.#natives ?? []) as object[]) {
      if (this.transfers?.has(each) || ArrayBuffer.isView(each) || !isRefused(each)) continue;
      this.refuse('type', each);
      for (const step of stepsTo(each, this.#top)) this.at(step);
      return false;
    }
    const transfers = [...(this.transfers ?? [])] as Transferable[];
    const natives = this.#natives ?? (areSmallBuffers(transfers) ? undefined : []);
    const large: Uint8Array[] = [];
    if (this.#buffers?.locateAll(this.out, this.transfers, natives, large) === false) return false;
    if (natives !== undefined || large.length > 0) this.cargo = { natives: natives ?? [], transfers, large };
    else if (transfers.length > 0) this.copied = transfers;
    return true;
  }

  protected override meet(value: object): void {
    if (marks.count === 0) return;
    for (const each of takeMark(value) ?? []) {
      this.transfers ??= new Set();
      this.transfers.add(each);
    }
  }

  protected override takesArray(): boolean {
    return true;
  }

  protected override primitiveClone(value: object, start: number): boolean {
    // The clone of a primitive has that one property. Anything else has been tampered with.
    if (this.out.position !== start || this.out.bytes[start - 1] !== Tag.Object) return this.refuse('type', value);
    this.out.position--;
    return this.#sharedObject((value as Record<string, object>)[SHARED]);
  }

  protected override instance(value: object, name: string, depth: number): boolean {
    if (SHARED in value) return this.#sharedObject(value[SHARED] as object);
    if (ArrayBuffer.isView(value)) {
      const view = name === '' ? withoutSubclass(value) : value;
      return this.#bytes(view, view.buffer);
    }
    const base = name || builtinBaseOf(value);
    if (base.endsWith('ArrayBuffer') && isTrue(value, base, 'byteLength')) {
      return this.#bytes(value as ArrayBuffer, value as ArrayBuffer);
    }
    const brand = BRANDS[base];
    if (isNativeError(value) || (brand !== undefined && isTrue(value, base, brand))) {
      return super.instance(value, base, depth);
    }
    if (this.transfers?.has(value)) return this.native(value);
    if (isAbortSignal(value)) return this.refuse('type', value);
    const data = toWebData(value);
    if (data !== undefined) return this.#webData(value, data, depth);
    // What only has the prototype of a built-in class, as with `util.inherits`, is an object like any other.
    if ((base === 'Object' || base.endsWith('Error') || brand !== undefined) && isOrdinary(value))
      return this.#fields(value, depth, base === 'Object' && losesState(value));
    return isEmptied(value) ? this.#fields(value, depth, true) : this.native(value);
  }

  #webData(value: object, data: WebData, depth: number): boolean {
    const added = Object.keys(value).length > 0 ? { ...value } : undefined;
    // The data is shallow, and must not be put off, since the decoder needs it to make the object.
    return this.out.tag(Extension.WebData) && this.value(data, 1) && this.value(added, depth - 1);
  }

  /** Writes an instance as a plain object. */
  #fields(value: object, depth: number, isLoss: boolean): boolean {
    const isOpen = isLoss && !told.has(Object.getPrototypeOf(value)) ? this.#tellOf(value) : this.out.tag(Tag.Object);
    return isOpen && (this.postpones(value, depth) || this.properties(value, depth));
  }

  /** The pool's thread gives the warning, since a worker may be ended before its own is printed. */
  #tellOf(value: object): boolean {
    const { out, role } = this;
    told.add(Object.getPrototypeOf(value));
    const [what, path] = describe(value, stepsTo(value, this.#top), role);
    if (role !== 'args') return out.tag(Extension.Emptied) && out.string(what) && out.string(path);
    warnOfLoss(what, path);
    return out.tag(Tag.Object);
  }

  /** Leaves `value` to the runtime's own clone, which may yet refuse it. */
  protected native(value: object): boolean {
    this.#natives ??= [];
    return this.out.tag(Extension.Native) && this.out.uint32(this.#natives.push(value) - 1);
  }

  #sharedObject(shared: object): boolean {
    this.shared ??= [];
    const index = this.shared.push(shared) - 1;
    return this.out.tag(Extension.Shared) && this.out.uint32(this.ids?.idOf(shared) ?? index);
  }

  #bytes(value: ArrayBuffer | ArrayBufferView, buffer: ArrayBufferLike): boolean {
    const { out } = this;
    // Only the runtime knows whether a view follows the length of such a buffer.
    if ((buffer as ArrayBuffer).resizable || (buffer as SharedArrayBuffer).growable) return this.native(value);
    if (isSharedBuffer(buffer)) {
      if (!ArrayBuffer.isView(value)) return this.#sharedObject(buffer);
      const hasRoom = out.tag(Extension.SharedView) && out.tag(typeOf(value));
      return hasRoom && out.number(value.byteOffset) && out.number(value.byteLength) && this.value(buffer, 1);
    }
    if (isDetachedBuffer(buffer)) return this.refuse('detached', value);
    if (value !== buffer) this.meet(buffer);
    this.#buffers ??= new Buffers();
    return this.#buffers.write(out, value, buffer);
  }
}

function notTransferable(value: unknown): TypeError {
  const advice = ArrayBuffer.isView(value) ? ': list its .buffer instead' : '';
  return new TypeError(`${show(value)} cannot be cloned or moved by a transfer list${advice}`);
}

/** Whether `value` has the contents of the built-in class `name`, and not just its prototype. */
function isTrue(value: object, name: string, member: string): boolean {
  return internal(Reflect.get(globalThis, name).prototype, member, value) !== undefined;
}
