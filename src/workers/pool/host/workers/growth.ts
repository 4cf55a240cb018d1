import { WorkerCrashedError } from '../../../../sync/support/errors/errors.js';
import { afterUnlessIdle, now } from '../../../../sync/support/time/clock.js';
import { outsideCaller } from '../../../runtime/outside-caller.js';
import { BUNDLER_RECIPE } from '../../../runtime/recipes.js';
import type { Ending } from '../../../runtime/thread-types.js';
import { SPENT } from '../../shared/worker-state.js';
import type { WorkerHandle } from './worker-handle.js';
import type { Workers } from './workers.js';

/** A worker that has loaded and then lasts so long (ms) has started well, even if it never gets a job. */
const SETTLED_IN = 5000;
/** While other workers serve, the pause (ms) before a further try to start one doubles from the first to the longest. */
const FIRST_PAUSE = 100;
const LONGEST_PAUSE = 30_000;

/** Why a worker could not start, and who must stop waiting for that. */
export interface StartFailure {
  error: unknown;
  failsReady: boolean;
  failsJobs: boolean;
}

/** Decides when a worker starts, and when to stop trying. */
export class Growth {
  /** The minimum could not be started, and is not tried again for its own sake. */
  #hasGivenUp = false;
  /** How many workers in a row have ended without starting a job. */
  #falseStarts = 0;
  /** The last failure to start, until somebody is told of it. */
  #untold: { error: unknown } | undefined;
  #pause = 0;
  #pauseEnd = -Infinity;
  /** Set during a pause. */
  #cancelPause: (() => void) | undefined;
  readonly #workers: Workers;
  readonly #size: number;
  readonly #onTimer: () => void;

  constructor(workers: Workers, size: number, onTimer: () => void) {
    this.#workers = workers;
    this.#size = size;
    this.#onTimer = onTimer;
  }

  /** Whether a failure waits for workers that still load, which will show whom it concerns. */
  get isUndecided(): boolean {
    return this.#untold !== undefined;
  }

  /**
   * Starts workers until there are the minimum, one in each of `shards`, and a free one for each of `common` jobs. Then
   * it starts `extra` more, which is given if the pool's own thread is there to run the other jobs.
   */
  grow(common: number, shards: readonly number[], extra?: number): StartFailure | undefined {
    const workers = this.#workers;
    const { active } = workers;
    // A source function may call the pool.
    if ((workers.count === this.#size && this.#untold === undefined) || workers.isStarting) return undefined;
    const waiting = common + shards.length;
    if (waiting > 0 || extra) this.#hasGivenUp = false;
    for (const shard of shards) if (workers.byShard[shard]?.isStandby) workers.admit(workers.byShard[shard]);
    let wanted = common;
    for (let at = 0; at < active.length && common > 0; at++) {
      if (active[at].jobs.size > 0 || shards.includes(active[at].shard)) wanted++;
    }
    const vacant = shards.length === 0 ? undefined : shards.filter((shard) => workers.isVacant(shard));
    if (vacant !== undefined) wanted = Math.max(wanted, workers.count) + vacant.length;
    if (extra && this.#cancelPause === undefined) wanted = Math.max(wanted, workers.count + extra);
    if (!this.#hasGivenUp) wanted = Math.max(wanted, workers.minimum);
    if (this.#cancelPause !== undefined || workers.mayStartChain) wanted = Math.min(wanted, 1);
    while (workers.count < wanted && this.#add(vacant?.shift()));
    return this.#untold && this.#takeFailure(this.#untold.error, waiting, extra !== undefined);
  }

  /** Returns whether it has. */
  startStandby(): boolean {
    return this.#cancelPause === undefined && this.#start(undefined, true);
  }

  /** A caller wants the minimum of workers, whatever has failed before. */
  tryAgain(): void {
    this.#hasGivenUp = false;
    this.#endPause();
  }

  /** `worker` takes no more jobs. Its replacement gets a try, or an earlier failure to start would fail every waiting job. */
  noteLeaving(worker: WorkerHandle): void {
    if (worker.hasStartedAJob || worker.state.status === SPENT) this.#falseStarts = 0;
  }

  /** `worker` is gone. Returns whether it counts as one that could not start. */
  noteGone(worker: WorkerHandle): boolean {
    const { isReady } = worker.state;
    const hasWorked = worker.hasStartedAJob || (isReady && now() - worker.startedAt > SETTLED_IN);
    if (hasWorked) this.#falseStarts = 0;
    if (hasWorked || worker.isDismissed) return false;
    const { description, cause, isLoadFailure } = worker.ending as Ending;
    this.#falseStarts += isLoadFailure ? Infinity : 1;
    const advice = isReady
      ? ''
      : ` (does its module load, and call expose() if it must, from the same version of threadgate? With a bundler, ${BUNDLER_RECIPE})`;
    const hint = isLoadFailure ? '' : `, before it ran any job${advice}`;
    if (!isReady || !this.#hasTriesLeft)
      this.#untold = { error: new WorkerCrashedError(`a worker ${description}${hint}`, { cause }) };
    return true;
  }

  /** Returns whether there is one more worker. */
  #add(shard: number | undefined): boolean {
    const [standby] = this.#workers.standbys;
    if (standby === undefined || shard !== undefined) return this.#start(shard, false);
    this.#workers.admit(standby);
    return true;
  }

  #start(shard: number | undefined, isStandby: boolean): boolean {
    const workers = this.#workers;
    const count = workers.active.length;
    try {
      if (workers.hasRoom && this.#hasTriesLeft) outsideCaller(() => workers.start(shard, isStandby));
    } catch (error) {
      this.#falseStarts = Infinity;
      this.#untold = { error };
    }
    return workers.active.length > count;
  }

  /** Enough for every worker to be killed while it starts, and for two more. */
  get #hasTriesLeft(): boolean {
    return this.#falseStarts < this.#size + 2;
  }

  /** Waiting jobs fail only if no worker is left for them. So it may take those that still load to tell whom this concerns. */
  #takeFailure(error: unknown, waiting: number, runsInline: boolean): StartFailure | undefined {
    const { active, minimum } = this.#workers;
    const isServing = active.some(({ state }) => state.isReady);
    const isLastTry = !this.#hasTriesLeft;
    const isUndecided = isLastTry ? waiting > 0 && active.length > 0 : waiting + minimum > 0;
    const isNews = !this.#hasGivenUp;
    if (isNews && isUndecided && !isServing) return undefined;
    this.#untold = undefined;
    if (isLastTry) {
      this.#falseStarts = 0;
      this.#hasGivenUp = true;
      if (isServing || runsInline) outsideCaller(() => this.#beginPause());
    }
    return isNews ? { error, failsReady: isLastTry, failsJobs: isLastTry && !isServing } : undefined;
  }

  #beginPause(): void {
    const time = now();
    this.#endPause();
    this.#pause = time - this.#pauseEnd > LONGEST_PAUSE ? FIRST_PAUSE : Math.min(2 * this.#pause, LONGEST_PAUSE);
    this.#pauseEnd = time + this.#pause;
    this.#cancelPause = this.#workers.timers.start(afterUnlessIdle, this.#pause, () => {
      this.#endPause();
      this.#onTimer();
    });
  }

  #endPause(): void {
    this.#cancelPause?.();
    this.#cancelPause = undefined;
  }
}
