import { type Hold, NO_HOLD, newHold } from './views.js';

/** So many holders of a handle get new views before any is reused. */
const NEW_FIRST = 4096;
const RING_SIZE = 64;

/**
 * Gives each holder of a lock views of its own, so that one kept from an earlier hold cannot write. Making a view costs
 * ten times as much as the lock, so a hot loop that never awaits goes round a ring of them. The ring is dropped at the
 * next microtask, before any other task can run.
 */
export class Holds {
  readonly #make: () => object;
  #newLeft = NEW_FIRST;
  #first = NO_HOLD;
  #last = NO_HOLD;
  #count = 0;

  constructor(make: () => object) {
    this.#make = make;
  }

  next(): Hold {
    this.#last = this.#last.next ?? this.#add();
    return this.#last;
  }

  /** For a program that has been seen to keep a view: none that exists is reused. */
  restart(): void {
    this.#newLeft = NEW_FIRST;
    this.drop();
  }

  #add(): Hold {
    const hold = newHold(this.#make());
    if (this.#newLeft > 0) {
      this.#newLeft--;
      return hold;
    }
    if (this.#count > 0) this.#last.next = hold;
    else this.#first = hold;
    if (this.#count === 0) void Promise.resolve().then(this.drop);
    if (++this.#count === RING_SIZE) hold.next = this.#first;
    return hold;
  }

  readonly drop = (): void => {
    this.#first = this.#last = NO_HOLD;
    this.#count = 0;
  };
}
