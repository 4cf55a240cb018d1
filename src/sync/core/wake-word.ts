import { compareExchange, load, notifyAll, or } from './atomics.js';
import type { Region } from './region.js';
import { thisThread } from './this-thread.js';
import type { ParkingSpot } from './waiter.js';

/** Bit 0: somebody may be asleep. A waiter sets it and a waker clears it. The bits above count wake-ups. */
const ARMED = 1;

/**
 * The word that a primitive's waiters sleep on. A waiter arms it and then looks at the state; a waker changes the
 * state and then looks at it; so one of the two sees the other.
 *
 * A wake-up goes to every sleeping thread. One that went to a single sleeper would be lost whenever that sleeper is
 * busy, cancelled or killed.
 */
export class WakeWord implements ParkingSpot {
  readonly key: string;
  readonly view: Int32Array;
  readonly index: number;

  constructor(region: Region, index: number) {
    this.key = `${region.descriptor.id}/${index}`;
    this.view = region.words;
    this.index = index;
  }

  arm(): number {
    return or(this.view, this.index, ARMED) | ARMED;
  }

  /** What `arm` would return, without asking for a wake-up. */
  peek(): number {
    return load(this.view, this.index) | ARMED;
  }

  wake(): void {
    const word = load(this.view, this.index);
    if (word & ARMED) this.#wakeArmed(word);
  }

  #wakeArmed(word: number): void {
    // Adding 1 clears the bit and counts. If another waker got there first, it owes the notify.
    if (compareExchange(this.view, this.index, word, (word + 1) | 0) !== word) return;
    notifyAll(this.view, this.index);
    // Our own async waiters need not wait for the event loop to deliver that notify.
    thisThread.queues.get(this.key)?.schedule();
  }
}
