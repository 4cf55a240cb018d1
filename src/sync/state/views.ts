// The objects through which a lock's holder reaches in-place state.
import { type Shape, type Slab, unknownField } from './shape.js';

export type ObjectShape = Extract<Shape, { type: 'object' }>;

/** The views that one holder has been given. */
export interface Hold {
  whole: object | undefined;
  /** Those of the objects inside, by number. */
  inner: (object | undefined)[];
  /** The hold for the next holder, if there is one to reuse. */
  next: Hold | undefined;
}

export function newHold(whole: object | undefined): Hold {
  return { whole, inner: [], next: undefined };
}

/** What the views of one lock have in common. */
export interface Access {
  slab: Slab;
  /** The views that may write now. */
  current: Hold;
  /** Writes a part of the value, or throws and changes nothing. */
  write(shape: Shape, value: unknown, path: string): void;
  /** Why `path` may not be written. */
  refusal(path: string): Error;
}

export const NO_HOLD: Hold = /* @__PURE__ */ newHold(undefined);

class Adopter {
  constructor(object: object) {
    // biome-ignore lint/correctness/noConstructorReturn: the way to give a private field to an object that exists
    return object;
  }
}

/** Marks views, to tell an old one from a user's Proxy around the current one. */
class Mark extends Adopter {
  readonly #mark = true;

  static isOn(object: object): boolean {
    return #mark in object && object.#mark;
  }
}

/**
 * The prototype of a view. It turns a write to a field that the shape lacks into an error, in sloppy mode too. The
 * fields themselves are accessors on the view, which are faster than a Proxy and can be cloned.
 */
function strictPrototype(path: string): object {
  return new Proxy(Object.create(null), {
    get: (_, key, view) =>
      key === Symbol.for('nodejs.util.inspect.custom') ? () => ({ ...view }) : Reflect.get(Object.prototype, key, view),
    set: (_, key) => {
      throw unknownField(path, key);
    },
  });
}

/** Returns the function that reads a part which is not an object. */
export function readerOf(slab: Slab, shape: Shape): () => unknown {
  if (shape.type === 'number') {
    const { numbers } = slab;
    const index = shape.offset / 8;
    return () => numbers[index];
  }
  if (shape.type !== 'array') return () => slab.read(shape);
  const array = slab.array(shape.name, shape.offset, shape.length);
  return () => array;
}

/** Returns the function that makes a view of the whole value. The views of one object all share their accessors. */
export function viewMaker(access: Access, whole: ObjectShape): () => object {
  const { numbers } = access.slab;
  let count = 0;

  const makerOf = (shape: ObjectShape, path: string): (() => object) => {
    const number = count++;
    const isCurrent = (view: object): boolean =>
      view === (number === 0 ? access.current.whole : access.current.inner[number]) ||
      (access.current !== NO_HOLD && !Mark.isOn(view));

    const getterOf = (field: Shape, fieldPath: string): ((this: object) => unknown) => {
      if (field.type !== 'object') return readerOf(access.slab, field);
      const inner = count;
      const make = makerOf(field, fieldPath);
      let readOnly: object | undefined;
      return function (this: object): object {
        if (isCurrent(this)) {
          access.current.inner[inner] ??= make();
          return access.current.inner[inner];
        }
        readOnly ??= make();
        return readOnly;
      };
    };

    const setterOf = (field: Shape, fieldPath: string): ((this: object, value: unknown) => void) => {
      const set = function (this: object, value: unknown): void {
        if (!isCurrent(this)) throw access.refusal(fieldPath);
        access.write(field, value, fieldPath);
      };
      if (field.type !== 'number') return set;
      const index = field.offset / 8;
      // Two short functions, since V8 stops inlining a locked section once its code has a certain length.
      const setInWhole = function (this: object, value: unknown): void {
        if (typeof value === 'number' && this === access.current.whole) numbers[index] = value;
        else set.call(this, value);
      };
      const setInInner = function (this: object, value: unknown): void {
        if (typeof value === 'number' && this === access.current.inner[number]) numbers[index] = value;
        else set.call(this, value);
      };
      return number === 0 ? setInWhole : setInInner;
    };

    const prototype = strictPrototype(path);
    const accessors = Array.from(shape.fields, ([key, field]): [string, PropertyDescriptor] => [
      key,
      { get: getterOf(field, `${path}.${key}`), set: setterOf(field, `${path}.${key}`), enumerable: true },
    ]);
    return () => {
      const view: object = new Mark(Object.create(prototype));
      for (const [key, accessor] of accessors) Object.defineProperty(view, key, accessor);
      return Object.preventExtensions(view);
    };
  };
  return makerOf(whole, 'value');
}
