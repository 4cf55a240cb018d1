import { add, compareExchange, load } from '../support/atomics.js';
import { isBefore } from '../support/stamp.js';
import type { Region } from '../threads/region.js';
import type { Offer } from '../threads/waiter-records.js';
import { Line } from '../waiting/queue.js';
import { type Attempt, PENDING, Waiter } from '../waiting/waiter.js';
import type { RawMutex } from './raw-mutex.js';

// Notifications are numbered, and a waiter may only use one issued after it began. It takes that one when it runs, so
// a waiter that is busy, cancelled or dead swallows none. All three numbers wrap.
/** The last notification issued. */
const ISSUED = 0;
/** The last one taken by a waiter. */
const TAKEN = 1;
/** Every waiter that began before this notification is woken. */
const FLOOR = 2;
const LINE = 3;

/** One notification in so many goes to everybody, which keeps TAKEN and FLOOR close enough to compare with ISSUED. */
const CATCH_UP_MASK = 0x0fff_ffff;
/** A waiter that slept through this many notifications can no longer compare numbers, and counts as woken. */
const LONG_AGO = 0x4000_0000;

/** The notifications of a condition variable, without the lock. */
export class RawCondvar {
  readonly line: Line;
  readonly #words: Int32Array;

  constructor(region: Region) {
    this.line = new Line(region, LINE, () => this.#offer());
    this.line.hearsOfDeaths = true;
    this.#words = region.words;
  }

  /** Where a wait begins. Read it with the lock held. */
  get position(): number {
    return load(this.#words, ISSUED);
  }

  notify(all: boolean): void {
    const issued = (add(this.#words, ISSUED, 1) + 1) | 0;
    const catchUp = (issued & CATCH_UP_MASK) === 0;
    if (all || catchUp) this.#raise(FLOOR, issued);
    if (catchUp) this.#raise(TAKEN, issued);
    if (all || catchUp) this.line.wakeEach();
    else this.line.wake();
  }

  /** Takes a notification issued after `position`, if one is left. */
  take(position: number): boolean {
    const words = this.#words;
    for (;;) {
      // TAKEN before FLOOR, the reverse of the order in which they are raised below.
      const taken = load(words, TAKEN);
      const issued = load(words, ISSUED);
      if (issued === position) return false;
      if ((issued - position) >>> 0 >= LONG_AGO || isBefore(position, load(words, FLOOR))) return true;
      const skips = isBefore(taken, position);
      const last = skips ? position : taken;
      if (last === issued) return false;
      // The notifications that we skip may be owed to older waiters, so all of those are woken.
      if (skips) this.#wakeOlder(position);
      if (compareExchange(words, TAKEN, taken, (last + 1) | 0) === taken) return true;
    }
  }

  #offer(): Offer | undefined {
    const taken = load(this.#words, TAKEN);
    const issued = load(this.#words, ISSUED);
    return issued === taken ? undefined : { level: issued, reach: issued, until: 0 };
  }

  #wakeOlder(position: number): void {
    this.#raise(FLOOR, position);
    this.line.wakeEach((want) => !isBefore(position, want));
  }

  #raise(index: number, to: number): void {
    let value = load(this.#words, index);
    while (isBefore(value, to)) {
      const found = compareExchange(this.#words, index, value, to);
      value = found === value ? to : found;
    }
  }
}

/** Waits for a notification. Create it with `lock` held. Its result is whether it took one. */
export class CondvarWaiter extends Waiter<boolean> {
  readonly #condvar: RawCondvar;
  readonly #lock: RawMutex;
  readonly #position: number;
  readonly #retests: boolean;
  readonly #wasPoisoned: boolean;
  #deaths: number;

  /** `retests`: the caller tests a predicate again, so a wake-up too many does no harm. */
  constructor(condvar: RawCondvar, lock: RawMutex, retests: boolean, wasPoisoned: boolean) {
    super();
    this.#condvar = condvar;
    this.#lock = lock;
    this.#position = condvar.position;
    // The first notification that it could use.
    this.want = (this.#position + 1) | 0;
    this.#retests = retests;
    this.#wasPoisoned = wasPoisoned;
    this.#deaths = lock.threads.deaths();
  }

  attempt(): Attempt<boolean> {
    if (this.#condvar.take(this.#position)) return true;
    const deaths = this.#lock.threads.deaths();
    // Later waiters can use no notification that this one cannot, so they only need a look after a death.
    this.passable = deaths !== this.#deaths;
    if (!this.passable) return PENDING;
    this.#deaths = deaths;
    // The dead thread may have changed the value and not notified, or taken a notification and not used it.
    const affected =
      this.#retests || this.#condvar.position !== this.#position || (this.#lock.isPoisoned && !this.#wasPoisoned);
    return affected ? false : PENDING;
  }
}
