import { define } from '../../../../sync/codec/builtins.js';
import { Decoder, viewOn } from '../../../../sync/codec/decoder.js';
import { open } from '../../../runtime/node/clone.js';
import { type Attachments, Carrier, Extension, NO_VIEW } from './format.js';
import { warnOfLoss } from './losses.js';
import { fromWebData, type WebData } from './web-data.js';

/** Gives the live primitive or the `SharedArrayBuffer` that has an id. */
export type SharedLookup = (id: number, attachments: Attachments | undefined) => object;

function viewOfType(type: number, buffer: ArrayBuffer, offset: number, length: number): object {
  return type === NO_VIEW ? buffer : viewOn(type, buffer, offset, length);
}

/** Rebuilds the values that a `ValueEncoder` wrote, once their bytes are in `input`. */
export class ValueDecoder extends Decoder {
  /** The name of the last job or call, and any terms. A count of arguments that is negative says that those follow. */
  name = '';
  terms: unknown;
  #isCall = false;
  readonly #lookup: SharedLookup;
  #length = 0;
  #attachments: Attachments | undefined;
  #natives: unknown[] | undefined;
  /** The buffers that have been read from behind the values, by their offset. */
  #inline: Map<number, ArrayBuffer> | undefined;

  constructor(lookup: SharedLookup) {
    super();
    this.#lookup = lookup;
  }

  /** With `isCall`, it gives the arguments of a job, and sets `name` and `terms`. */
  unpack(length: number, attachments: Attachments | undefined, isCall = false): unknown {
    this.#isCall = isCall;
    this.#length = length;
    this.#attachments = attachments;
    try {
      if (attachments?.natives !== undefined) this.#natives = open(attachments.natives);
      return this.run(length);
    } finally {
      this.#attachments = this.#natives = this.#inline = undefined;
      if (this.input.isLarge) this.input.shrink();
    }
  }

  protected override whole(): unknown {
    let value: unknown;
    if (this.#isCall) {
      this.name = this.input.plainKey() ?? (this.value() as string);
      const count = this.value() as number;
      const args = new Array(count < 0 ? ~count : count);
      for (let at = 0; at < args.length; at++) args[at] = this.value();
      this.terms = count < 0 ? this.value() : undefined;
      value = args;
    } else value = this.value();
    if (this.postponed !== undefined) this.postponedContents();
    this.input.position = this.#length;
    return value;
  }

  protected override extension(tag: number, at: number): unknown {
    const { input } = this;
    switch (tag) {
      case Extension.Shared:
        return this.keep(at, this.#lookup(input.uint32(), this.#attachments));
      case Extension.SharedView: {
        const [type, offset, length] = [input.uint8(), this.value() as number, this.value() as number];
        return this.keep(at, viewOfType(type, this.value() as ArrayBuffer, offset, length));
      }
      case Extension.Bytes: {
        const type = input.uint8();
        const buffer = this.#buffer(input.uint8(), input.uint32());
        return this.keep(at, viewOfType(type, buffer, input.float64(), this.value() as number));
      }
      case Extension.Native:
        return this.keep(at, this.#natives?.[input.uint32()] as object);
      case Extension.WebData: {
        const value = this.keep(at, fromWebData(this.value() as WebData));
        for (const [key, field] of Object.entries(this.value() ?? {})) define(value, key, field, true);
        return value;
      }
      case Extension.Emptied:
        warnOfLoss(this.value() as string, this.value() as string);
        return this.properties(this.keep(at, {}));
      default:
        return super.extension(tag, at);
    }
  }

  #buffer(carrier: Carrier, index: number): ArrayBuffer {
    if (carrier === Carrier.Native) return this.#natives?.[index] as ArrayBuffer;
    if (carrier === Carrier.Large) return this.#attachments?.buffers[index] as ArrayBuffer;
    this.#inline ??= new Map();
    let buffer = this.#inline.get(index);
    if (buffer === undefined) {
      const { input } = this;
      const { position } = input;
      input.position = index + 1;
      buffer = input.buffer();
      input.position = position;
      this.#inline.set(index, buffer);
    }
    return buffer;
  }
}
