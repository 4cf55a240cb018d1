// What a RateLimit has granted, and when. Nobody waits here.
//
// GRANTED adds up every cost, and a grant is one exchange of it. A mark says "this much had been granted by that time".
// Once a mark is an interval old, its amount has expired, and a cost may be granted if no more than `count` is left.
//
// Those words only grow, a mark's time is raised before its amount, and a reader takes the amount first. So whatever is
// read is true, at whichever step a thread stops. A mark that is missing or late only delays the next grant.
import { compareExchange64, load64 } from '../support/memory/atomics.js';
import type { Clock } from '../support/time/clock-offset.js';
import { LEDGER_WORDS, Ledger } from '../threads/ledger.js';
import type { Region } from '../threads/region.js';

// 64-bit words, after those of the queue. Times are in ticks of the region's clock, rounded up.
const PAUSED_UNTIL = 5;
const EXPIRED = 6;
const GRANTED = 8;
/** A time and an amount for each. */
const FIRST_MARK = 16;

const TICKS_PER_MS = 16;
/** The grants of so many parts of an interval each share a mark, and expire with the last of them. */
const SLICES = 64;
const MARKS = 2 * SLICES;

export const QUOTA_BYTES: number = (FIRST_MARK + 2 * MARKS) * 8 + LEDGER_WORDS * 4;

const float: Float64Array = /* @__PURE__ */ new Float64Array(1);
const halves: Int32Array = /* @__PURE__ */ (() => new Int32Array(float.buffer))();

function ticksOf(time: number): bigint {
  return BigInt(Math.ceil(time * TICKS_PER_MS));
}

export class Quota {
  // As of the last `refresh`.
  count = 0;
  interval = 0;
  #pausedUntil = 0;
  /** GRANTED may go up to this. */
  #ceiling = 0n;
  /** Before this time, another `refresh` would find the same, unless the rate has a new version. */
  #freshUntil = 0;
  #version = -1;

  /** What this handle last saw in GRANTED. */
  #granted = 0n;
  /** The mark that it raises, the amount that it last saw there, and the times up to which that mark serves. */
  #mark = FIRST_MARK;
  #marked = 0n;
  #markedUntil = 0;
  #sliceEnd = 0;

  readonly #longs: BigInt64Array;
  readonly #now: Clock;
  /** Its numbers are the count and the two halves of the interval, which must change in one step. */
  readonly #rate: Ledger;

  constructor(region: Region) {
    this.#longs = new BigInt64Array(region.descriptor.buffer, 0, FIRST_MARK + 2 * MARKS);
    this.#now = region.now;
    this.#rate = new Ledger(region);
  }

  /** Makes `count` and `interval` current, with one load if nothing has changed. */
  follow(): void {
    if (this.#rate.version !== this.#version) this.#refresh(this.#now());
  }

  /** Call `follow` first. */
  take(cost: number): boolean {
    const amount = cost === 1 ? 1n : BigInt(cost);
    for (let before = this.#granted; ; ) {
      const after = before + amount;
      if ((after > this.#ceiling || this.#pausedUntil !== 0) && !this.#hasRoomAfterAll(after)) return false;
      const found = compareExchange64(this.#longs, GRANTED, before, after);
      if (found === before) {
        this.#granted = after;
        this.#note(after);
        return true;
      }
      this.#granted = before = found;
    }
  }

  /** The ms until `cost` could be taken if nobody else took any. */
  delay(cost: number): number {
    const time = this.#now();
    this.#refresh(time);
    const longs = this.#longs;
    const granted = load64(longs, GRANTED);
    const needed = granted + BigInt(cost - this.count);
    let due = Math.max(time, this.#pausedUntil);
    if (granted + BigInt(cost) > this.#ceiling) {
      let markedAt = time;
      for (let mark = FIRST_MARK; mark < longs.length; mark += 2) {
        if (load64(longs, mark + 1) >= needed) markedAt = Math.min(markedAt, this.#timeOf(mark));
      }
      due = Math.max(due, markedAt + this.interval);
    }
    return due - time;
  }

  /** How much could be taken now, a pause aside. */
  get available(): number {
    this.#refresh(this.#now());
    return Math.max(0, Number(this.#ceiling - load64(this.#longs, GRANTED)));
  }

  /** Changes those of the two that are given. What has expired stays so. */
  set(count: number | undefined, interval: number | undefined): void {
    const rate = this.#rate;
    this.#refresh(this.#now());
    for (let isSet = false; !isSet; ) {
      rate.read();
      [, halves[0], halves[1]] = rate.numbers;
      if (interval !== undefined) float[0] = interval;
      isSet = rate.commit(count ?? rate.numbers[0], halves[0], halves[1], 0);
    }
  }

  pauseFor(ms: number): void {
    this.#raise(PAUSED_UNTIL, ticksOf(this.#now() + ms), 0n);
    // The new version makes every handle look.
    this.set(undefined, undefined);
  }

  #hasRoomAfterAll(after: bigint): boolean {
    const time = this.#now();
    if (time >= this.#freshUntil) this.#refresh(time);
    return after <= this.#ceiling && this.#pausedUntil === 0;
  }

  /** Reads the rate and the pause, and lets the old marks expire. */
  #refresh(time: number): void {
    const longs = this.#longs;
    this.#version = this.#rate.version;
    [this.count, halves[0], halves[1]] = this.#rate.peek();
    const interval = float[0];
    this.interval = interval;
    const pausedUntil = this.#timeOf(PAUSED_UNTIL);
    this.#pausedUntil = pausedUntil > time ? pausedUntil : 0;
    this.#freshUntil = Math.min(time + interval, this.#pausedUntil || Infinity);
    this.#markedUntil = this.#sliceEnd = 0;

    const granted = load64(longs, GRANTED);
    const known = load64(longs, EXPIRED);
    let [expired, newest] = [known, known];
    for (let mark = FIRST_MARK; mark < longs.length && known < granted; mark += 2) {
      const amount = load64(longs, mark + 1);
      if (amount <= known) continue;
      const expiry = this.#timeOf(mark) + interval;
      if (expiry > time) this.#freshUntil = Math.min(this.#freshUntil, expiry);
      else if (amount > expired) expired = amount;
      if (amount > newest) newest = amount;
    }
    // Ahead of any reuse of those marks. Another thread may have got further, and reused some during our scan.
    this.#ceiling = this.#raise(EXPIRED, expired, known) + BigInt(this.count);
    // Somebody has stopped between its grant and its mark, perhaps for good.
    if (granted > newest) this.#markAt(this.#now(), granted);
  }

  /** Follows a grant. The clock is read after it, so that no mark is early. */
  #note(granted: bigint): void {
    const time = this.#now();
    if (time <= this.#markedUntil) {
      this.#marked = this.#raise(this.#mark + 1, granted, this.#marked);
      return;
    }
    if (time >= this.#sliceEnd) this.#refresh(time);
    this.#markAt(time, granted);
  }

  #markAt(time: number, granted: bigint): void {
    const length = this.interval / SLICES;
    const slice = Math.floor(time / length);
    const ticks = ticksOf(time);
    this.#mark = FIRST_MARK + 2 * (slice % MARKS);
    this.#sliceEnd = (slice + 1) * length;
    this.#raise(this.#mark, ticks, 0n);
    this.#markedUntil = Number(ticks) / TICKS_PER_MS;
    this.#marked = this.#raise(this.#mark + 1, granted, 0n);
  }

  #timeOf(index: number): number {
    return Number(load64(this.#longs, index)) / TICKS_PER_MS;
  }

  /** Makes the word at least `value`, and returns what it is then. `guess` is no more than it holds. */
  #raise(index: number, value: bigint, guess: bigint): bigint {
    for (let seen = guess; ; ) {
      const next = seen < value ? value : seen;
      const found = compareExchange64(this.#longs, index, seen, next);
      if (found === seen) return next;
      if (found >= value) return found;
      seen = found;
    }
  }
}
