// Node's `Buffer` in an encoded value. A structured clone makes a plain Uint8Array of it, and so does the codec unless the
// primitive was made with `keepBuffers`.
import { checkFlag } from '../support/arguments/checks.js';
import { warnOnce } from '../support/errors/warn.js';

/** A primitive's `keepBuffers` option. If that was left out, it names the call that should have had it. */
export type KeepBuffers = boolean | { leftOutOf: string };

export function readKeepBuffers(option: unknown, call: string): KeepBuffers {
  return option === undefined ? { leftOutOf: call } : checkFlag('keepBuffers', option, false);
}

export function isNodeBuffer(value: unknown): boolean {
  return globalThis.Buffer?.isBuffer(value) === true;
}

/** For a `Buffer` that is being stored. Returns whether it is to come back as one. */
export function keepsBuffer(option: KeepBuffers): boolean {
  if (typeof option === 'boolean') return option;
  warnOnce(
    `${option.leftOutOf} Buffer`,
    () =>
      'A Buffer that is stored comes back as a Uint8Array, whose toString() gives "104,105" and not "hi": ' +
      `give ${option.leftOutOf} the option keepBuffers: true to get a Buffer back, or false if a Uint8Array will do`,
  );
  return false;
}

/** A thread without `Buffer`, as in a browser, gets a Uint8Array. */
export function nodeBufferOn(buffer: ArrayBuffer, byteOffset: number, byteLength: number): Uint8Array {
  return globalThis.Buffer?.from(buffer, byteOffset, byteLength) ?? new Uint8Array(buffer, byteOffset, byteLength);
}
