import { Interrupts } from '../support/cancelling/interrupts.js';
import { thisThread } from '../threads/this-thread.js';
import type { Outcome } from './outcome.js';

/** As arguments of a call, so many values take 64 KB of the stack. V8 needs 40 KB to compile a function at its first call. */
const SPARE_STACK = 8192;

/** How many load functions are on the stack. */
let nesting = 0;
let filler: undefined[] | undefined;

/**
 * Loads that call each other can overflow the stack, and the innermost would then have no room left to end. So this throws
 * that RangeError early, before a nested load has begun.
 */
export function checkStack(): void {
  if (nesting === 0) return;
  filler ??= Array.from({ length: SPARE_STACK });
  Reflect.apply(Array.isArray, undefined, filler);
}

/** A load that this thread runs. Its async callers on this thread get the outcome here, whichever handle they have used. */
export class OwnLoad {
  /** Whether the user's function is on the stack, so that any caller is a part of the load. */
  isCalling = false;
  readonly #id: string;
  readonly #callers = new Set<(outcome: Outcome) => void>();

  constructor(id: string) {
    this.#id = id;
    thisThread.loads.set(id, this);
  }

  static withId(id: string): OwnLoad | undefined {
    return thisThread.loads.get(id) as OwnLoad | undefined;
  }

  call(load: () => unknown): unknown {
    this.isCalling = true;
    nesting++;
    try {
      return load();
    } finally {
      this.isCalling = false;
      nesting--;
    }
  }

  /** A caller that `signal` ends leaves nothing behind, since a load may never end. */
  outcome(signal: AbortSignal | undefined): Promise<Outcome> {
    return new Promise((resolve) => {
      const settle = (outcome: Outcome): void => {
        this.#callers.delete(settle);
        interrupts.end();
        resolve(outcome);
      };
      const interrupts = new Interrupts((error) => settle({ error }));
      this.#callers.add(settle);
      interrupts.follow(signal);
    });
  }

  end(outcome: Outcome): void {
    thisThread.loads.delete(this.#id);
    for (const settle of this.#callers) settle(outcome);
  }
}
