import { Interrupts } from '../support/cancelling/interrupts.js';
import { thisThread } from '../threads/this-thread.js';
import type { MapKey } from './key.js';
import type { Outcome } from './outcome.js';

/** So many calls take at least 64 KB of the stack. V8 needs 40 KB to compile a function at its first call. */
const SPARE_CALLS = 2048;

/** How many load functions are on the stack. */
let nesting = 0;

function descend(calls: number): number {
  return calls === 0 ? 0 : 1 + descend(calls - 1);
}

/**
 * Loads that call each other can overflow the stack, and the innermost would then have no room left to end. So this throws
 * that error early, before a nested load has begun.
 */
export function checkStack(): void {
  if (nesting > 0) descend(SPARE_CALLS);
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

  call(load: (key: MapKey) => unknown, key: MapKey): unknown {
    this.isCalling = true;
    nesting++;
    try {
      return load(key);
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
