import { afterUnlessIdle, now } from '../../../sync/support/clock.js';
import { nextTurn } from '../../../sync/support/timers.node.js';
import { outsideCaller } from '../../runtime/outside-caller.js';
import { type JobQueue, SPIN } from '../shared/job-queue.js';

/**
 * While results keep coming and the queue holds work for a good while yet, the host collects them this often (ms).
 * Waking for each would take a core from the workers each time.
 */
const ROUND = 3;
/** A call within `SPIN` of the last call or result scores 1, and any other loses 4. Both sides spin from half of this. */
const TOP_SCORE = 16;

/**
 * Decides when the host looks at what its workers have done. While the pool has workers, the host is either about to
 * look or parked until one wakes it, which costs nothing.
 */
export class Collector {
  private readonly queue: JobQueue;
  private readonly workers: number;
  private readonly news: { lastRun: number };
  private readonly collect: () => boolean;
  private isParked = false;
  private willLook = false;
  private score = 0;
  private lastEventAt = 0.5;
  /** 0 unless it spins. */
  private spinUntil = 0;

  /** `collect` takes in the news, and returns whether more can come. It leaves the time of the last job in `news`. */
  constructor(queue: JobQueue, workers: number, news: { lastRun: number }, collect: () => boolean) {
    this.queue = queue;
    this.workers = workers;
    this.news = news;
    this.collect = collect;
  }

  /** A job was accepted at `time`. */
  noteCall(time: number): void {
    const before = this.score;
    if (time - this.lastEventAt < SPIN) this.score = Math.min(before + 1, TOP_SCORE);
    else if (before > 0) this.score = Math.max(before - 4, 0);
    this.lastEventAt = time;
    const spins = this.score >= TOP_SCORE / 2;
    if (spins !== before >= TOP_SCORE / 2) this.queue.spins = spins;
    if (!this.isParked) this.lookSoon();
  }

  /** For a call that blocks: until when it should look without sleeping. */
  get spinEnd(): number {
    return this.score >= TOP_SCORE / 2 ? this.lastEventAt + SPIN : 0;
  }

  /** Such a call has got its result. */
  noteResult(): void {
    this.lastEventAt = now();
  }

  /** Also makes up for the wake-up of a worker that was killed half way through it. */
  lookSoon(): void {
    if (!this.willLook) outsideCaller(this.lookNextTurn);
  }

  /** Drops the native wait, which would otherwise keep the pool in memory. */
  endSleep(): void {
    if (this.isParked) this.queue.endSleep();
  }

  private readonly lookNextTurn = (): void => {
    this.willLook = true;
    nextTurn(this.look);
  };

  /** A wake-up passes its result, and a turn or a timer nothing. */
  private readonly look = (woken?: unknown): void => {
    const queue = this.queue;
    if (woken === undefined) this.willLook = false;
    else this.isParked = false;
    if (this.willLook) return;
    if (this.spinUntil !== 0 && now() >= this.spinUntil) this.spinUntil = 0;
    // Ahead of the look, since news that came before woke nobody.
    if (this.spinUntil === 0) queue.announceSleep();
    if (!this.collect() || this.willLook) return;
    const ranFor = this.news.lastRun;
    if (ranFor >= 0) {
      this.news.lastRun = -1;
      this.lastEventAt = now();
      if (ranFor < ROUND && ranFor * queue.length > 3 * ROUND * this.workers) {
        this.willLook = true;
        afterUnlessIdle(ROUND, this.look);
        return;
      }
      if (ranFor < SPIN && this.score >= TOP_SCORE / 2) this.spinUntil = this.lastEventAt + SPIN;
    }
    if (this.spinUntil !== 0) this.lookNextTurn();
    else if (!this.isParked) {
      this.isParked = queue.sleep()?.then(this.look) !== undefined;
      if (!this.isParked) this.lookNextTurn();
    }
  };
}
