// The reason of a failed channel, or what a cache's load has thrown. It is usually an error in a `catch` block, where a
// refusal would leave other threads waiting. So it is encoded in ever smaller forms until one fits.

import { hasMoreElementsThan } from '../codec/arrays.js';
import { Encoder } from '../codec/encoder.js';
import { createError } from '../codec/error-classes.js';
import { headingOf, keepingErrors, subjectOf } from '../codec/errors.js';
import { Tag } from '../codec/format.js';
import { messageOf, SHARED } from '../support/arguments/checks.js';
import { isError, isMap, isSet } from '../support/arguments/realms.js';

export const MIN_REASON_BYTES = 4096;
const MAX_REASON_BYTES = 0x10_0000;
/** A form with shorter texts would tell less than an error without its fields. */
const MIN_TEXT = 40;
/** The smaller forms give up sooner, so that a huge reason does not cost each of them its full time. */
const MIN_WORK = 0x1_0000;
/** Half of what the codec takes, since each level needs more of the stack here. */
const MAX_DEPTH = 500;
/** The length of each piece of a text that stands in for a value. */
const SHORT = 200;
const MAX_SUMMARY = 1000;

interface Form {
  /** Longer texts are cut. */
  text: number;
  /** Values of more bytes are left out, apart from errors and the container that has all the rest. */
  part: number;
  /** Encoding gives up after so many values and characters, those that were left out included. */
  work: number;
  keepBuffers: boolean;
}

function standIn(subject: string, why: unknown): string {
  return `[${subject.slice(0, SHORT)} that could not be carried: ${messageOf(why).slice(0, SHORT)}]`;
}

/** Keeps to a form. */
class BoundedEncoder extends Encoder {
  protected override maxDepth: number = MAX_DEPTH;
  hasInstances = false;
  /** The offset that the open container must not pass. */
  #end = Infinity;
  #work = 0;
  /** The objects that can be referred to, oldest first. */
  readonly #objects: object[] = [];

  constructor(
    readonly form: Form,
    readonly takesInstances: boolean,
  ) {
    super();
    this.keepBuffers = form.keepBuffers;
  }

  canReplace(start: number): boolean {
    // No stand-in is shorter.
    this.#work += MIN_TEXT;
    return start <= this.#end && this.#work <= this.form.work && (start > 0 || this.out.position <= 1);
  }

  protected override value(given: unknown, depth: number): boolean {
    const { out, form } = this;
    const value = typeof given === 'string' ? given.slice(0, form.text) : given;
    const outerEnd = this.#end;
    this.#work += typeof value === 'string' ? 1 + value.length : 1;
    if (out.position > outerEnd || this.#work > form.work) return false;
    const [objects, keys] = [this.#objects.length, this.keys.count];
    let isWritten = false;
    try {
      this.#end = depth === 0 || isError(value) ? Infinity : out.position + form.part;
      isWritten = super.value(value, depth) && out.position <= this.#end;
      return isWritten;
    } finally {
      this.#end = outerEnd;
      if (!isWritten) {
        // Its parts go with it. The value itself stays known, as its stand-in.
        for (const part of this.#objects.splice(objects)) if (part !== value) this.seen.delete(part);
        this.keys.count = keys;
      }
    }
  }

  protected override meet(value: object): void {
    this.#objects.push(value);
    if (ArrayBuffer.isView(value)) this.#objects.push(value.buffer);
    // Listing the keys of a long array is costly, and so is copying bytes.
    const most = Math.min(this.form.part, this.form.work);
    const bytes = ArrayBuffer.isView(value) || value instanceof ArrayBuffer ? value.byteLength : 0;
    if (Array.isArray(value) ? hasMoreElementsThan(value, most) : bytes > most) throw new RangeError('it is too large');
  }

  protected override takesArray(): boolean {
    return true;
  }

  protected override instance(value: object, name: string, depth: number): boolean {
    // Views that overlap get a copy each, instead of a refusal.
    this.slices = undefined;
    if (isMap(value) || isSet(value)) return super.instance(value, isMap(value) ? 'Map' : 'Set', depth);
    const isRecord = Object.prototype.toString.call(value) === '[object Object]' && !(SHARED in value);
    if (!this.takesInstances || !isRecord || Object.keys(value).length === 0) return super.instance(value, name, depth);
    this.hasInstances = true;
    return this.out.tag(Tag.Object) && this.properties(value, depth);
  }
}

const ReasonEncoder: typeof BoundedEncoder = /* @__PURE__ */ keepingErrors(BoundedEncoder, standIn);

function encodeIn(form: Form, reason: unknown, maxBytes: number, takesInstances = true): Uint8Array | undefined {
  const encoder = new ReasonEncoder(form, takesInstances);
  // The room beyond `maxBytes` is for parts that turn out too large.
  const length = encoder.run(reason, maxBytes + 4 * form.work);
  if (typeof length === 'number' && length <= maxBytes) return encoder.out.bytes.subarray(0, length);
  // A class instance, such as a socket, may reach a whole program.
  return encoder.hasInstances ? encodeIn(form, reason, maxBytes, false) : undefined;
}

/** An error without its fields, or a text. */
function leastOf(reason: unknown): unknown {
  try {
    if (isError(reason)) return createError(headingOf(reason));
  } catch {
    // A proxy may refuse to say what it is.
  }
  return standIn(subjectOf(reason), 'it is too large');
}

/** How many bytes a reason may take in a primitive that has `maxBytes`. */
export function roomForReason(maxBytes: number): number {
  return Math.min(Math.max(maxBytes, MIN_REASON_BYTES), MAX_REASON_BYTES);
}

/** Returns at most `maxBytes` bytes. It does not fail. */
export function encodeReason(reason: unknown, maxBytes: number, keepBuffers: boolean): Uint8Array {
  // The first leaves out only what could never fit.
  const forms: Form[] = [{ text: Infinity, part: Infinity, work: maxBytes, keepBuffers }];
  for (let text = Math.floor(maxBytes / 10); text >= MIN_TEXT; text = Math.floor(text / 3)) {
    forms.push({ text, part: 5 * text, work: 10 * text + MIN_WORK, keepBuffers });
  }
  for (const form of forms) {
    const bytes = encodeIn(form, reason, maxBytes);
    if (bytes !== undefined) return bytes;
  }
  // Three texts of this length fit in any encoding.
  return encodeIn(forms[1], leastOf(reason), maxBytes) as Uint8Array;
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
