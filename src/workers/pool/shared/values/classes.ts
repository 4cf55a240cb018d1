import { builtinName } from '../../../../sync/codec/builtins.js';
import { isPlainObject } from '../../../../sync/support/arguments/checks.js';
import { clone } from '../../../runtime/node/clone.js';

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

/** Node writes host objects such as `Blob` in JavaScript. Their classes have a tag, or methods under symbols of Node's own. */
function mayBeHostClass(prototype: object | null): boolean {
  const isCommon = (key: symbol): boolean =>
    key !== Symbol.toStringTag && key.description?.startsWith('Symbol.') === true;
  for (let at = prototype; at !== null; at = Object.getPrototypeOf(at)) {
    if (!Object.getOwnPropertySymbols(at).every(isCommon)) return true;
  }
  return false;
}

function isClonedAsPlain(value: object): boolean {
  try {
    return isPlainObject(clone(value, []));
  } catch {
    // The walk finds the field that is to blame.
    return true;
  }
}

/** Whether an instance is all in its own fields, and so is carried as a plain object. In doubt, only the runtime can tell. */
export function isOrdinary(value: object): boolean {
  if (Object.keys(value).length === 0) return false;
  const prototype: object = Object.getPrototypeOf(value);
  let verdict = verdicts.get(prototype);
  if (verdict === undefined) {
    verdict = !mayBeHostClass(prototype) || isClonedAsPlain(value);
    verdicts.set(prototype, verdict);
  }
  return verdict;
}

export function isAbortSignal(value: object): boolean {
  return (value as Record<symbol, unknown>)[Symbol.toStringTag] === 'AbortSignal';
}
