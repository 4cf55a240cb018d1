import { afterUnlessIdle, now } from '../../../sync/support/clock.js';
import { nextTurn } from '../../../sync/support/timers.node.js';
import { outsideCaller } from '../../runtime/outside-caller.js';
import type { JobQueue } from '../shared/job-queue.js';

/** For how many ms after a short job the host keeps looking for the next, since being woken takes far longer than a look. */
const LINGER = 0.1;
/**
 * While results keep coming and the queue holds work for a good while yet, the host collects them this often (ms).
 * Waking for each would take a core from the workers each time.
 */
const ROUND = 3;

/** Decides when the host looks at what its workers have done. It costs nothing while they have no news. */
export class Collector {
  readonly #queue: JobQueue;
  readonly #workers: number;
  readonly #pace: { lastRun: number };
  readonly #collect: () => boolean;
  #isParked = false;
  #willLook = false;
  #lingerUntil = 0;

  /** `collect` takes in the news, and returns whether more is due. It leaves the time of the last job in `pace`. */
  constructor(queue: JobQueue, workers: number, pace: { lastRun: number }, collect: () => boolean) {
    this.#queue = queue;
    this.#workers = workers;
    this.#pace = pace;
    this.#collect = collect;
  }

  /** Makes sure that news from now on, and news not yet collected, is collected. */
  listen(): void {
    if (!this.#willLook) outsideCaller(this.#lookNextTurn);
  }

  /** Drops the native wait, which would otherwise keep the pool in memory. */
  endSleep(): void {
    if (this.#isParked) this.#queue.endSleep();
  }

  readonly #lookNextTurn = (): void => {
    this.#willLook = true;
    nextTurn(this.#look);
  };

  readonly #look = (): void => {
    this.#willLook = false;
    if (!this.#collect() || this.#willLook) return;
    const ranFor = this.#pace.lastRun;
    this.#pace.lastRun = -1;
    if (ranFor >= 0 && ranFor < ROUND) {
      if (ranFor * ((this.#queue.tail - this.#queue.next) | 0) > 3 * ROUND * this.#workers) {
        this.#willLook = true;
        afterUnlessIdle(ROUND, this.#look);
        return;
      }
      if (ranFor < LINGER) this.#lingerUntil = now() + LINGER;
    }
    if (now() < this.#lingerUntil) this.#lookNextTurn();
    else this.#sleep();
  };

  #sleep(): void {
    // One more look after announcing it, since news that came before woke nobody.
    this.#queue.announceSleep();
    if (!this.#collect() || this.#isParked) return;
    const woken = this.#queue.sleep();
    this.#isParked = woken !== undefined;
    if (woken === undefined) this.listen();
    else woken.then(this.#onWoken);
  }

  readonly #onWoken = (): void => {
    this.#isParked = false;
    if (!this.#willLook) this.#look();
  };
}
