import { type Shape, Slab, unknownField } from './shape.js';
import type { Cell, State } from './state.js';

/** Values that live in shared memory as they are. */
export class InPlaceState<T> implements State<T> {
  readonly shape: Shape;
  readonly maxBytes: number;
  readonly cellBytes: number;

  #scratch: { bytes: Uint8Array; slab: Slab } | undefined;

  constructor(shape: Shape, byteLength: number) {
    this.shape = shape;
    this.maxBytes = byteLength;
    this.cellBytes = byteLength;
  }

  cell(buffer: SharedArrayBuffer, byteOffset: number, initial?: { value: T }): Cell<T> {
    const slab = new Slab(buffer, byteOffset, this.cellBytes);
    if (initial !== undefined) slab.write(this.shape, initial.value, 'initial');
    return new InPlaceCell(this, slab);
  }

  pack(value: T, name: string): Uint8Array {
    this.scratch.slab.write(this.shape, value, name);
    return this.scratch.bytes;
  }

  inbox(): Uint8Array {
    return this.scratch.bytes;
  }

  unpack(): T {
    return this.scratch.slab.read(this.shape) as T;
  }

  get scratch(): { bytes: Uint8Array; slab: Slab } {
    if (this.#scratch === undefined) {
      const bytes = new Uint8Array(this.maxBytes);
      this.#scratch = { bytes, slab: new Slab(bytes.buffer, 0, bytes.length) };
    }
    return this.#scratch;
  }
}

interface Access {
  get(): unknown;
  set(value: unknown): void;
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

class InPlaceCell<T> implements Cell<T> {
  readonly #state: InPlaceState<T>;
  readonly #slab: Slab;
  #writable: Access | undefined;
  #readable: Access | undefined;
  #isOpen = false;

  constructor(state: InPlaceState<T>, slab: Slab) {
    this.#state = state;
    this.#slab = slab;
  }

  get(): T {
    return this.#open().get() as T;
  }

  set(value: T): void {
    this.#open().set(value);
  }

  flush(): void {
    this.#isOpen = false;
  }

  view(): T {
    this.#readable ??= this.#access(this.#state.shape, 'value', (path) => {
      throw new TypeError(`${path} cannot be written under a read lock`);
    });
    return this.#readable.get() as T;
  }

  checkView(): void {}

  #open(): Access {
    this.#isOpen = true;
    this.#writable ??= this.#access(this.#state.shape, 'value', (path) => {
      if (!this.#isOpen) throw new TypeError(`${path} cannot be written, since its lock has been released`);
    });
    return this.#writable;
  }

  #access(shape: Shape, path: string, checkWrite: (path: string) => void): Access {
    const slab = this.#slab;
    const set = (value: unknown): void => {
      checkWrite(path);
      if (shape.type === 'object') {
        // By way of a private copy: a bad field then changes nothing, and `value` may hold views of this very state.
        const copy = this.#state.scratch.slab;
        copy.write(shape, value, path);
        slab.write(shape, copy.read(shape), path);
      } else {
        slab.write(shape, value, path);
      }
    };

    if (shape.type === 'number') {
      const { numbers } = slab;
      const index = shape.offset / 8;
      return {
        get: () => numbers[index],
        set: (value) => {
          checkWrite(path);
          if (typeof value === 'number') numbers[index] = value;
          else set(value);
        },
      };
    }
    if (shape.type === 'array') {
      const array = slab.array(shape.name, shape.offset, shape.length);
      return { get: () => array, set };
    }
    if (shape.type === 'object') {
      const view: object = Object.create(strictPrototype(path));
      for (const [key, field] of shape.fields) {
        Object.defineProperty(view, key, { ...this.#access(field, `${path}.${key}`, checkWrite), enumerable: true });
      }
      Object.preventExtensions(view);
      return { get: () => view, set };
    }
    return { get: () => slab.read(shape), set };
  }
}
