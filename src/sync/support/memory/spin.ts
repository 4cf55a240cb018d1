// To spin is to keep looking for a moment instead of sleeping. That pays only while the thread that is waited for runs on
// another core and answers soon. The number of cores cannot tell, since they may be busy or under a quota. So every
// place that spins keeps an account of its own spins, and skips more and more of them while they lose.

import { now } from '../time/clock.js';
import { pause } from './atomics.js';

/** What a sleep and its wake-up cost the two threads, in ms. A spin that succeeds saves this. */
const SLEEP = 0.025;
/** Spins may lose so many ms before any is skipped. */
const ALLOWANCE = 0.2;
/** After that, each spin that fails doubles how many are skipped, up to this. The next shows whether they pay again. */
const MOST_SKIPS = 256;

/** The account of one place that spins. */
class SpinAccount {
  /** By how many ms the recent spins have cost more than they saved. */
  #loss = 0;
  /** How many were skipped after the last failure, and how many of those are still to come. */
  #backOff = 0;
  #skips = 0;

  /** Whether to spin this time. */
  allows(): boolean {
    if (this.#skips === 0) return true;
    this.#skips--;
    return false;
  }

  noteSuccess(): void {
    this.#loss = Math.max(this.#loss - SLEEP, 0);
    if (this.#loss === 0) this.#backOff = 0;
  }

  noteFailure(ms: number): void {
    this.#loss += ms;
    if (this.#loss <= ALLOWANCE) return;
    this.#loss = ALLOWANCE;
    this.#skips = this.#backOff = Math.min(2 * this.#backOff || 1, MOST_SKIPS);
  }
}

/** About how many ms one step of a `pause` takes. */
const STEP = 0.000_006;

/** For a blocking form that tries a few more times before it sleeps. It reads no clock, which would cost as much. */
export class Retries extends SpinAccount {
  /** Calls `attempt` after each of `pauses`, until it gives something other than `failure`. Returns its last result. */
  run<T>(pauses: readonly number[], failure: T, attempt: () => T): T {
    if (!this.allows()) return failure;
    let steps = 0;
    for (let at = 0; at < pauses.length; at++) {
      pause(pauses[at]);
      steps += pauses[at];
      const result = attempt();
      if (result === failure) continue;
      this.noteSuccess();
      return result;
    }
    this.noteFailure(steps * STEP);
    return failure;
  }
}

/** For how many ms a `TimedSpin` lasts. */
export const SPIN = 0.1;

/** For a thread that looks for news again and again, perhaps through its event loop. */
export class TimedSpin extends SpinAccount {
  isOn = false;
  /** 0 until a look has found nothing. News that is there at once says nothing about spinning. */
  #endsAt = 0;

  /** Returns whether to spin this time. */
  begin(): boolean {
    this.#endsAt = 0;
    this.isOn = this.allows();
    return this.isOn;
  }

  /** Follows a look that found nothing. Returns whether to look again. */
  goesOn(): boolean {
    if (!this.isOn) return false;
    const time = now();
    if (this.#endsAt === 0) this.#endsAt = time + SPIN;
    if (time >= this.#endsAt) this.fail();
    return this.isOn;
  }

  /** Follows a look that found news. If that is late, this thread was not running meanwhile, and spun for nothing. */
  end(): void {
    if (this.isOn && this.#endsAt !== 0) {
      if (now() < this.#endsAt) this.noteSuccess();
      else this.fail();
    }
    this.isOn = false;
  }

  /** Goes on as if it had only just begun. */
  renew(): void {
    this.#endsAt = 0;
  }

  fail(): void {
    this.isOn = false;
    this.noteFailure(SPIN);
  }
}
