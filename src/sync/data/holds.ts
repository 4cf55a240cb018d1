import type { Shape } from './shape.js';
import type { Hold } from './views.js';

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
  #ring: (Hold | undefined)[] = [];
  #at = 0;

  constructor(shape: Shape, make: () => object) {
    const fields = countFields(shape);
    this.#make = make;
    this.#size = Math.max(4, Math.min(MAX_HOLDS, Math.floor(MAX_FIELDS / fields)));
    this.#isKept = fields > WIDE;
  }

  next(): Hold {
    const at = this.#at;
    this.#at = at + 1 === this.#size ? 0 : at + 1;
    return this.#ring[at] ?? this.#add(at);
  }

  /** Takes `hold` out of the ring, for a holder that is going to come back to it. */
  reserve(hold: Hold): void {
    const at = (this.#at || this.#size) - 1;
    if (this.#ring[at] === hold) this.#ring[at] = undefined;
  }

  #add(at: number): Hold {
    if (this.#ring.length === 0 && !this.#isKept) void Promise.resolve().then(this.#drop);
    const hold = [this.#make()];
    this.#ring[at] = hold;
    return hold;
  }

  readonly #drop = (): void => {
    this.#ring = [];
    this.#at = 0;
  };
}
