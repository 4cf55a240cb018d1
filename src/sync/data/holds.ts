import type { Shape } from './shape.js';
import { type Hold, NO_HOLD, newHold } from './views.js';

/** The most holds that are kept for reuse, and about how many fields all of them may have together. */
const MAX_HOLDS = 64;
const MAX_FIELDS = 8192;
/** Views of a state with more fields than this cost too much to make again and again. */
const WIDE = 64;

function countFields(shape: Shape): number {
  let count = 0;
  if (shape.type === 'object') for (const field of shape.fields.values()) count += 1 + countFields(field);
  return count;
}

/**
 * Gives each holder of a lock views of its own, so that one kept from an earlier hold cannot write. Making a view costs
 * ten times as much as the lock, so a loop that never awaits goes round a ring of them. The ring is dropped at the next
 * microtask, before any other task can run.
 */
export class Holds {
  readonly #make: () => object;
  readonly #size: number;
  readonly #isKept: boolean;
  #first = NO_HOLD;
  #last = NO_HOLD;
  #count = 0;

  constructor(shape: Shape, make: () => object) {
    const fields = countFields(shape);
    this.#make = make;
    this.#size = Math.max(4, Math.min(MAX_HOLDS, Math.floor(MAX_FIELDS / fields)));
    this.#isKept = fields > WIDE;
  }

  next(): Hold {
    this.#last = this.#last.next ?? this.#add();
    return this.#last;
  }

  /** Takes the views of `hold` out of the ring, for a holder that is going to come back to them. */
  reserve(hold: Hold): Hold {
    if (hold === NO_HOLD || hold !== this.#last) return hold;
    const reserved = { ...hold, next: undefined };
    hold.whole = this.#make();
    hold.inner = [];
    return reserved;
  }

  #add(): Hold {
    const hold = newHold(this.#make());
    if (this.#count > 0) this.#last.next = hold;
    else this.#first = hold;
    if (this.#count === 0 && !this.#isKept) void Promise.resolve().then(this.#drop);
    if (++this.#count === this.#size) hold.next = this.#first;
    return hold;
  }

  readonly #drop = (): void => {
    this.#first = this.#last = NO_HOLD;
    this.#count = 0;
  };
}
