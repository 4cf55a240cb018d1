import { add, compareExchange, load } from '../support/memory/atomics.js';
import { isBefore } from '../support/time/stamp.js';
import type { Region } from '../threads/region.js';
import { Queue } from '../waiting/queue.js';
import { PENDING, TAKES, Waiter } from '../waiting/waiter.js';
import type { RawMutex } from './raw-mutex.js';

// Notifications are numbered, and a waiter may only use one issued after it began. It takes that one when it runs, so
// a waiter that is busy, cancelled or dead swallows none. All three numbers wrap.
/** The last notification issued. */
const ISSUED = 0;
/** The last one taken by a waiter. */
const TAKEN = 1;
/** Every waiter that began before this notification is woken. */
const FLOOR = 2;
const QUEUE = 3;

/** One notification in so many goes to everybody, which keeps TAKEN and FLOOR close enough to compare with ISSUED. */
const CATCH_UP_MASK = 0x0fff_ffff;
/** A waiter that slept through this many notifications can no longer compare numbers, and counts as woken. */
const LONG_AGO = 0x4000_0000;

/** The notifications of a condition variable, without the lock. */
export class RawCondvar {
  readonly queue: Queue;
  readonly #words: Int32Array;

  constructor(region: Region) {
    this.queue = new Queue(region, QUEUE, () => load(this.#words, TAKEN) !== this.position, true);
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
    if (all || catchUp) this.queue.wakeAll();
    else this.queue.wake();
  }

  /** Takes a notification issued after `position`, if one is left. */
  take(position: number, waiter: Waiter): boolean {
    const words = this.#words;
    for (;;) {
      // TAKEN before FLOOR, the reverse of the order in which they are raised below.
      const taken = load(words, TAKEN);
      const issued = load(words, ISSUED);
      if (issued === position) {
        // The front is the oldest waiter, unless it got there while an older one was away.
        if (waiter.isFront && taken !== issued) this.#wakeOlder(waiter);
        return false;
      }
      if ((issued - position) >>> 0 >= LONG_AGO || isBefore(position, load(words, FLOOR))) return true;
      const skips = isBefore(taken, position);
      const last = skips ? position : taken;
      if (last === issued) return false;
      // The notifications that we skip may be owed to older waiters, so all of those are woken.
      if (skips) {
        this.#raise(FLOOR, position);
        this.#wakeOlder(waiter);
      }
      if (compareExchange(words, TAKEN, taken, (last + 1) | 0) === taken) return true;
    }
  }

  /** A waiter with a later rank makes its first attempt after we began, and so has seen those notifications. */
  #wakeOlder(waiter: Waiter): void {
    this.queue.wakeAll((_, rank) => isBefore(rank, waiter.rank as number));
  }

  #raise(index: number, to: number): void {
    let value = load(this.#words, index);
    while (isBefore(value, to)) {
      const found = compareExchange(this.#words, index, value, to);
      value = found === value ? to : found;
    }
  }
}

/**
 * A wait for a notification, whose result is whether it took one. Create it with `lock` held. With `retests`, the caller
 * tests a predicate again, so a wake-up too many does no harm.
 */
export function notificationWaiter(
  condvar: RawCondvar,
  lock: RawMutex,
  retests: boolean,
  wasPoisoned: boolean,
): Waiter<boolean> {
  const { position } = condvar;
  let deathsSeen = lock.threads.deaths();
  const waiter = new Waiter<boolean>(TAKES, () => {
    if (condvar.take(position, waiter)) return true;
    const deaths = lock.threads.deaths();
    // Later waiters can use no notification that this one cannot, so they only need a look after a death.
    waiter.passable = deaths !== deathsSeen;
    if (!waiter.passable) return PENDING;
    deathsSeen = deaths;
    // The dead thread may have changed the value and not notified, or taken a notification and not used it.
    return retests || condvar.position !== position || (lock.isPoisoned && !wasPoisoned) ? false : PENDING;
  });
  waiter.rank = condvar.queue.drawRank();
  return waiter;
}
