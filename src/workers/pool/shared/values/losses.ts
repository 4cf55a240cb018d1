// Finds and names the objects that a structured clone refuses, or empties without a word.
import { stepInto } from '../../../../sync/codec/encoder.js';
import { GAP, pathOf, type Step } from '../../../../sync/codec/refusal.js';
import { isPlainObject, SHARED, show } from '../../../../sync/support/arguments/checks.js';
import { isMap, isNativeError, isSet } from '../../../../sync/support/arguments/realms.js';
import { warnOnce } from '../../../../sync/support/errors/warn.js';
import { clone } from '../../../runtime/node/clone.js';

/** By prototype: whether the runtime has been seen to clone an instance as a plain object. */
const flattened: WeakMap<object, boolean> = /* @__PURE__ */ new WeakMap();

/** Undefined if the runtime refuses to clone `value`. */
function isFlattened(value: object): boolean | undefined {
  const prototype: object = Object.getPrototypeOf(value);
  try {
    if (!flattened.has(prototype)) flattened.set(prototype, isPlainObject(clone(value, [])));
  } catch {
    // The next one may be in a transfer list.
  }
  return flattened.get(prototype);
}

/** Whether an instance without fields shows that it keeps something elsewhere: by a tag, a symbol or a private field. */
function hasHiddenState(value: object): boolean {
  if (Symbol.toStringTag in value || Object.getOwnPropertySymbols(value).length > 0) return true;
  for (let at = value; !isPlainObject(at); ) {
    at = Object.getPrototypeOf(at);
    const type = Object.getOwnPropertyDescriptor(at, 'constructor')?.value;
    if (typeof type === 'function' && Function.prototype.toString.call(type).includes('.#')) return true;
  }
  return false;
}

/** Node's classes such as `Hash` keep their native part under this symbol, beside their fields. */
function hasHandle(value: object): boolean {
  return Object.getOwnPropertySymbols(value).some(({ description }) => description === 'kHandle');
}

/** Whether an instance that is carried as its own fields extends a class of the runtime's, such as `Event`, and loses that part. */
export function losesState(value: object): boolean {
  if (hasHandle(value)) return true;
  const tag = (value as Record<symbol, unknown>)[Symbol.toStringTag];
  // An EventTarget has only listeners to lose.
  if (typeof tag !== 'string' || tag === 'EventTarget' || tag === 'Object') return false;
  const type = Reflect.get(globalThis, tag);
  return typeof type === 'function' && type.prototype !== undefined && value instanceof type;
}

/** Whether the runtime's clone of an instance would be an empty object that has lost its contents. */
export function isEmptied(value: object): boolean {
  return Object.keys(value).length === 0 && isFlattened(value) === true && hasHiddenState(value);
}

/** Whether the runtime refuses `value` for what it is, and not for one of its fields. */
export function isRefused(value: object): boolean {
  return Object.keys(value).length === 0 && isFlattened(value) === undefined;
}

/** Calls `visit` with each object that `holder` has. It runs no getter. */
function forEachPart(holder: object, visit: (part: object, step: Step) => void): void {
  const offer = (part: unknown, step: Step): void => {
    if (typeof part === 'object' && part !== null) visit(part, step);
  };
  if (isMap(holder) || isSet(holder)) {
    const items = isMap(holder) ? [...holder].flat() : [...holder];
    for (const [at, item] of items.entries()) offer(item, stepInto(items, at, isMap(holder)));
  } else if (!ArrayBuffer.isView(holder) && !(SHARED in holder)) {
    for (const key of isNativeError(holder) ? Object.getOwnPropertyNames(holder) : Object.keys(holder))
      offer(Object.getOwnPropertyDescriptor(holder, key)?.value, key);
  }
}

/** Yields each object in `root` that passes `test`, with the steps from it out to `root`. */
export function* search(root: unknown, test: (part: object) => boolean): Generator<[object, Step[]]> {
  if (typeof root !== 'object' || root === null) return;
  const ways = new Map<object, [object, Step] | undefined>([[root, undefined]]);
  for (const [holder, first] of ways) {
    if (test(holder)) {
      const steps: Step[] = [];
      for (let way = first; way !== undefined; way = ways.get(way[0])) steps.push(way[1]);
      yield [holder, steps];
    } else forEachPart(holder, (part, step) => ways.has(part) || ways.set(part, [holder, step]));
  }
}

/** The steps from `part` out to `root`, as far as they are known. */
export function stepsTo(part: object, root: unknown): Step[] {
  try {
    for (const [, steps] of search(root, (each) => each === part)) return steps;
  } catch {
    // A Proxy may throw at any touch.
  }
  return [GAP];
}

/** What `part` is, and its path from `name`. */
export function describe(part: object, steps: Step[], name: string): [what: string, path: string] {
  return [show(part), pathOf({ steps }, name)];
}

export function warnOfLoss(what: string, path: string): void {
  warnOnce(
    `emptied ${what}`,
    () => `${path} is ${what}, which reaches the other thread as a plain object without its contents: send its data`,
  );
}
