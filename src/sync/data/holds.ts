import { type Hold, NO_HOLD, newHold } from './views.js';

/** So many `with…Sync` callbacks of a handle get new views before any is reused. */
const NEW_FIRST = 4096;
const RING_SIZE = 64;

/**
 * Gives each holder of a lock views of its own, so that one kept from an earlier hold cannot write. Making a view costs
 * ten times as much as the lock, so the callbacks of a hot `with…Sync` loop go round a ring of them. The ring is dropped
 * at the next microtask, so only such a callback could use a kept view, and it holds the lock.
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

  /** Views that no other holder has had, or will get. */
  create(): Hold {
    return newHold(this.#make());
  }

  /** Views for a `with…Sync` callback. */
  forCallback(): Hold {
    this.#last = this.#last.next ?? this.#add();
    return this.#last;
  }

  /** For a program that has been seen to keep a view: none that exists is reused. */
  restart(): void {
    this.#newLeft = NEW_FIRST;
    this.#drop();
  }

  #add(): Hold {
    const hold = this.create();
    if (this.#newLeft > 0) {
      this.#newLeft--;
      return hold;
    }
    if (this.#count > 0) this.#last.next = hold;
    else this.#first = hold;
    if (this.#count === 0) void Promise.resolve().then(this.#drop);
    if (++this.#count === RING_SIZE) hold.next = this.#first;
    return hold;
  }

  readonly #drop = (): void => {
    this.#first = this.#last = NO_HOLD;
    this.#count = 0;
  };
}
