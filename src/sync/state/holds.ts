import type { Shape } from './shape.js';
import { type Hold, NO_HOLD, newHold } from './views.js';

/** So many holders of a handle get new views before any is reused, if those have at most so many fields in all. */
const NEW_FIRST = 4096;
const NEW_FIELDS = 262_144;
const RING_SIZE = 64;
/** Views of a value with more fields than this cost too much to make again and again. */
const WIDE = 64;

function countFields(shape: Shape): number {
  let count = 0;
  if (shape.type === 'object') for (const field of shape.fields.values()) count += 1 + countFields(field);
  return count;
}

/**
 * Gives each holder of a lock views of its own, so that one kept from an earlier hold cannot write. Making a view costs
 * ten times as much as the lock, so a hot loop that never awaits goes round a ring of them. The ring is dropped at the
 * next microtask, before any other task can run. Only a wide value keeps its ring.
 */
export class Holds {
  readonly #make: () => object;
  readonly #isWide: boolean;
  readonly #newFirst: number;
  #newLeft: number;
  #first = NO_HOLD;
  #last = NO_HOLD;
  #count = 0;

  constructor(shape: Shape, make: () => object) {
    const fields = countFields(shape);
    this.#isWide = fields > WIDE;
    this.#newLeft = this.#newFirst = Math.min(NEW_FIRST, NEW_FIELDS / fields);
    this.#make = make;
  }

  next(): Hold {
    this.#last = this.#last.next ?? this.#addApart();
    return this.#last;
  }

  /** For a program that has been seen to keep a view: none that exists is reused. */
  restart(): void {
    this.#newLeft = this.#newFirst;
    this.drop();
  }

  /** V8 inlines no call of a proxy. With `#add` in it, `next` would be too large to inline into a locked section. */
  readonly #addApart: () => Hold = new Proxy(() => this.#add(), {});

  #add(): Hold {
    const hold = newHold(this.#make());
    if (this.#newLeft > 0) {
      this.#newLeft--;
      return hold;
    }
    if (this.#count > 0) this.#last.next = hold;
    else this.#first = hold;
    if (this.#count === 0 && !this.#isWide) void Promise.resolve().then(this.drop);
    if (++this.#count === RING_SIZE) hold.next = this.#first;
    return hold;
  }

  readonly drop = (): void => {
    this.#first = this.#last = NO_HOLD;
    this.#count = 0;
  };
}
