import { SPIN, TimedSpin } from '../../../../sync/support/memory/spin.js';
import { nextTurn } from '../../../../sync/support/node/timers.js';
import { afterUnlessIdle } from '../../../../sync/support/time/clock.js';
import { outsideCaller } from '../../../runtime/outside-caller.js';
import type { JobQueue } from '../../shared/job-queue.js';

/**
 * While results keep coming and the queue holds work for a good while yet, the host collects them this often (ms).
 * Waking for each would take a core from the workers each time.
 */
const ROUND = 3;

interface News {
  lastRun: number;
  readonly isAsked: boolean;
}

/**
 * Decides when the host looks at what its workers have done. While the pool has workers, the host is either about to
 * look or parked until one wakes it, which costs nothing.
 */
export class Collector {
  readonly #queue: JobQueue;
  readonly #workers: number;
  readonly #news: News;
  readonly #collect: () => boolean;
  #isParked = false;
  #willLook = false;
  /** After a short job, the next one's result may come sooner than a sleep would end. */
  readonly #spin = new TimedSpin();

  /** `collect` takes in the news, and returns whether more can come. It leaves the time of the last job in `news`. */
  constructor(queue: JobQueue, workers: number, news: News, collect: () => boolean) {
    this.#queue = queue;
    this.#workers = workers;
    this.#news = news;
    this.#collect = collect;
  }

  /** A job was accepted. */
  noteCall(): void {
    if (!this.#isParked) this.lookSoon();
  }

  /** Also makes up for the wake-up of a worker that was killed half way through it. */
  lookSoon(): void {
    if (!this.#willLook) outsideCaller(this.#lookNextTurn);
  }

  /** Drops the native wait, which would otherwise keep the pool in memory. */
  endSleep(): void {
    if (this.#isParked) this.#queue.host.endSleep();
  }

  readonly #lookNextTurn = (): void => {
    this.#willLook = true;
    nextTurn(this.#look);
  };

  /** A wake-up passes its result, and a turn or a timer nothing. */
  readonly #look = (woken?: unknown): void => {
    const queue = this.#queue;
    if (woken === undefined) this.#willLook = false;
    else this.#isParked = false;
    if (this.#willLook) return;
    const spin = this.#spin;
    const wasSpinning = spin.isOn;
    // Ahead of the look, since news that came before woke nobody.
    if (!wasSpinning) queue.host.announce();
    if (!this.#collect() || this.#willLook) return;
    const ranFor = this.#news.lastRun;
    if (ranFor >= 0) {
      this.#news.lastRun = -1;
      spin.end();
      if (ranFor < ROUND && !this.#news.isAsked && ranFor * queue.length > 3 * ROUND * this.#workers) {
        this.#willLook = true;
        afterUnlessIdle(ROUND, this.#look);
        return;
      }
      // It counts from now, so that a caller who pauses before its next call is not spun for.
      if (ranFor < SPIN && spin.begin()) spin.goesOn();
    } else spin.goesOn();
    if (wasSpinning || spin.isOn) this.#lookNextTurn();
    else if (!this.#isParked) {
      this.#isParked = queue.host.sleep()?.then(this.#look) !== undefined;
      if (!this.#isParked) this.#lookNextTurn();
    }
  };
}
