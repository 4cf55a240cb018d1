import { builtinName } from '../../../../sync/data/codec/builtins.js';
import { isPlainObject } from '../../../../sync/support/checks.js';
import { clone } from '../../../runtime/clone.node.js';

/** By prototype: whether the runtime has been seen to clone its instances as plain objects. */
const verdicts: WeakMap<object, boolean> = /* @__PURE__ */ new WeakMap();

/** The nearest built-in class of `value`. */
export function builtinBaseOf(value: object): string {
  for (let at = Object.getPrototypeOf(value); at !== null; at = Object.getPrototypeOf(at)) {
    const name = builtinName(at);
    if (name !== '') return name;
  }
  return 'Object';
}

/**
 * Whether an instance of no built-in class is all in its own fields, and so is carried as a plain object. Node writes
 * host objects such as `Blob` in JavaScript, so that only the runtime can tell. They have no field, or else a tag.
 */
export function isOrdinary(value: object): boolean {
  if (Object.keys(value).length === 0) return false;
  if (!(Symbol.toStringTag in value)) return true;
  const prototype: object = Object.getPrototypeOf(value);
  let verdict = verdicts.get(prototype);
  if (verdict === undefined) {
    try {
      verdict = isPlainObject(clone(value, []));
    } catch {
      // The walk finds the field that is to blame.
      return true;
    }
    verdicts.set(prototype, verdict);
  }
  return verdict;
}

export function isAbortSignal(value: object): boolean {
  return (value as Record<symbol, unknown>)[Symbol.toStringTag] === 'AbortSignal';
}
