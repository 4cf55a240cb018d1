import { Holds } from './holds.js';
import { type Shape, Slab } from './shape.js';
import type { Cell, State } from './state.js';
import { type Access, type Hold, NO_HOLD, type ObjectShape, readerOf, viewMaker } from './views.js';

interface Scratch {
  bytes: Uint8Array;
  slab: Slab;
}

/**
 * V8 leaves shared memory out of the count that starts a garbage collection, so large values that were dropped would pile
 * up. An ordinary buffer of the same size is counted.
 */
function countTowardsCollection(byteLength: number): void {
  if (byteLength >= 0x4000) new ArrayBuffer(Math.min(byteLength, 0x400_0000));
}

/** Values that live in shared memory as they are. */
export class InPlaceState<T> implements State<T> {
  readonly shape: Shape;
  readonly maxBytes: number;
  readonly cellBytes: number;

  #scratch: Scratch | undefined;

  constructor(shape: Shape, byteLength: number) {
    this.shape = shape;
    this.maxBytes = byteLength;
    this.cellBytes = byteLength;
  }

  cell(buffer: SharedArrayBuffer, byteOffset: number, initial?: { value: T }): Cell<T> {
    const slab = new Slab(buffer, byteOffset, this.cellBytes);
    if (initial !== undefined) {
      slab.write(this.shape, initial.value, 'initial');
      countTowardsCollection(this.cellBytes);
    }
    return this.shape.type === 'object' ? new ObjectCell(this, this.shape, slab) : new PlainCell(this, slab);
  }

  pack(value: T, name: string): Uint8Array {
    return this.#copy(this.shape, value, name).bytes;
  }

  inbox(): Uint8Array {
    this.#scratch ??= this.#newScratch();
    return this.#scratch.bytes;
  }

  unpack(): T {
    return (this.#scratch as Scratch).slab.read(this.shape) as T;
  }

  /** Writes a part of the value in `slab`, or throws and changes nothing. `check` runs after all of the user's getters. */
  write(slab: Slab, shape: Shape, value: unknown, path: string, check: () => void): void {
    // An object goes by way of a private copy, also because it may hold views of this very state.
    const plain = shape.type === 'object' ? this.#copy(shape, value, path).slab.read(shape) : value;
    check();
    slab.write(shape, plain, path);
  }

  /** A getter in `value` may call the library, so the scratch memory is nobody else's until the copy is whole. */
  #copy(shape: Shape, value: unknown, path: string): Scratch {
    const scratch = this.#scratch ?? this.#newScratch();
    this.#scratch = undefined;
    try {
      scratch.slab.write(shape, value, path);
    } finally {
      this.#scratch = scratch;
    }
    return scratch;
  }

  #newScratch(): Scratch {
    const bytes = new Uint8Array(this.maxBytes);
    return { bytes, slab: new Slab(bytes.buffer, 0, bytes.length) };
  }
}

function released(path: string): TypeError {
  return new TypeError(`${path} cannot be written, since its lock has been released`);
}

/** A value that is no object, and so has no views. */
class PlainCell<T> implements Cell<T> {
  readonly #shape: Shape;
  readonly #slab: Slab;
  #read: (() => unknown) | undefined;

  constructor(state: InPlaceState<T>, slab: Slab) {
    this.#shape = state.shape;
    this.#slab = slab;
  }

  get(): T {
    this.#read ??= readerOf(this.#slab, this.#shape);
    return this.#read() as T;
  }

  set(value: T): void {
    const shape = this.#shape;
    if (shape.type === 'number' && typeof value === 'number') this.#slab.numbers[0] = value;
    else this.#slab.write(shape, value, 'value');
  }

  flush(): void {}

  view(): T {
    return this.get();
  }

  checkView(): void {}
}

class ObjectCell<T> implements Cell<T>, Access {
  readonly slab: Slab;
  current: Hold = NO_HOLD;
  readonly #state: InPlaceState<T>;
  readonly #shape: ObjectShape;
  readonly #holds: Holds;
  #makeView: (() => object) | undefined;
  #readOnly: object | undefined;

  constructor(state: InPlaceState<T>, shape: ObjectShape, slab: Slab) {
    this.slab = slab;
    this.#state = state;
    this.#shape = shape;
    this.#holds = new Holds(shape, () => {
      this.#makeView ??= viewMaker(this, shape);
      return this.#makeView();
    });
  }

  get(): T {
    if (this.current === NO_HOLD) this.current = this.#holds.next();
    return this.current.whole as T;
  }

  set(value: T): void {
    this.get();
    this.write(this.#shape, value, 'value');
  }

  flush(): void {
    this.current = NO_HOLD;
  }

  reserve(): () => void {
    const hold = this.current;
    // Its holder comes back to it, so nobody else may get it.
    this.#holds.drop();
    return () => {
      this.current = hold;
    };
  }

  view(): T {
    this.#readOnly ??= viewMaker(
      {
        slab: this.slab,
        current: NO_HOLD,
        write: () => {},
        refusal: (path) => new TypeError(`${path} cannot be written under a read lock`),
      },
      this.#shape,
    )();
    return this.#readOnly as T;
  }

  checkView(): void {}

  write(shape: Shape, value: unknown, path: string): void {
    const hold = this.current;
    this.#state.write(this.slab, shape, value, path, () => {
      if (this.current !== hold) throw released(path);
    });
  }

  refusal(path: string): Error {
    this.#holds.restart();
    return released(path);
  }
}
