import { messageOf } from '../../../../sync/support/arguments/checks.js';
import { TimeoutError, WorkerCrashedError } from '../../../../sync/support/errors/errors.js';
import { after } from '../../../../sync/support/time/clock.js';
import { afterUserTime } from '../../../../sync/support/time/user-clock.js';
import { outsideCaller } from '../../../runtime/outside-caller.js';
import { SPENT } from '../../shared/worker-state.js';
import type { Job } from '../jobs/job.js';
import type { EndReason, WorkerHandle } from './worker-handle.js';
import type { Workers } from './workers.js';

/** How many ms a worker gets for its teardown, and for what is left of loading its module. */
const TEARDOWN_TIME = 5000;

interface Departure {
  /** The job that the worker is being ended for. Without one, it ends in good order. */
  blamed: Job | undefined;
  isTearingDown: boolean;
  /** Called when the worker is told to end. */
  onEnding: (() => void)[];
  cancelTimer: (() => void) | undefined;
}

/** Sees off the workers that take no more jobs, but may not be ended yet: they still have jobs, or a teardown to run. */
export class Retirement {
  readonly #workers: Workers;
  readonly #teardown: string | undefined;
  readonly #report: (error: Error) => void;
  readonly #onChange: () => void;
  readonly #leaving = new Map<WorkerHandle, Departure>();

  constructor(workers: Workers, teardown: string | undefined, report: (error: Error) => void, onChange: () => void) {
    this.#workers = workers;
    this.#teardown = teardown;
    this.#report = report;
    this.#onChange = onChange;
  }

  get size(): number {
    return this.#leaving.size;
  }

  /** Ends `worker` in good order, once it has finished its jobs. */
  retire(worker: WorkerHandle, reason: EndReason): void {
    worker.endReason ??= reason;
    this.#advance(worker, this.#departureOf(worker));
  }

  /** Retires those that have said that they are due for it. Returns whether there was one. */
  retireSpent(): boolean {
    const { active } = this.#workers;
    const count = active.length;
    for (let at = count - 1; at >= 0; at--) if (active[at].state.status === SPENT) this.retire(active[at], 'recycled');
    return active.length < count;
  }

  /** Ends `worker` for `job`, once its other jobs have finished or that job's grace is over, and then calls `onEnding`. */
  evict(worker: WorkerHandle, job: Job, onEnding: () => void): void {
    worker.endReason = 'cancelled';
    const departure = this.#departureOf(worker);
    departure.onEnding.push(onEnding);
    if (job.grace === 0) departure.blamed = job;
    else if (departure.blamed === undefined) {
      departure.blamed = job;
      departure.cancelTimer = this.#workers.timers.start(afterUserTime, job.grace, () => {
        this.#end(worker);
        this.#onChange();
      });
    }
    if (job.grace === 0) this.#end(worker);
    else this.#advance(worker, departure);
  }

  /** Call it whenever workers may have finished jobs. */
  advanceAll(): void {
    if (this.size > 0) for (const [worker, departure] of this.#leaving) this.#advance(worker, departure);
  }

  /** `worker` has a new port, and has heard nothing through it. */
  remind(worker: WorkerHandle): void {
    if (this.#leaving.get(worker)?.isTearingDown) worker.send({ type: 'teardown', name: this.#teardown as string });
  }

  tornDown(worker: WorkerHandle, failure?: { cause: unknown }): void {
    if (failure !== undefined)
      this.#report(new WorkerCrashedError(`${this.#subject} failed: ${messageOf(failure.cause)}`, failure));
    this.#end(worker);
  }

  /** `worker` is gone, or is being ended. */
  forget(worker: WorkerHandle): void {
    const departure = this.#leaving.get(worker);
    departure?.cancelTimer?.();
    this.#leaving.delete(worker);
    const { ending, isDismissed } = worker;
    // An uncaught error is reported as any other is.
    if (!departure?.isTearingDown || isDismissed || ending === undefined || ending.isUncaught) return;
    this.#report(
      new WorkerCrashedError(`${this.#subject} did not finish: its worker ${ending.description}`, {
        cause: ending.cause,
      }),
    );
  }

  /** Ends all that are leaving, at once. */
  endAll(): void {
    for (const worker of this.#leaving.keys()) this.#end(worker);
  }

  get #subject(): string {
    return `the teardown job "${this.#teardown}"`;
  }

  #departureOf(worker: WorkerHandle): Departure {
    this.#workers.deactivate(worker);
    const departure = this.#leaving.get(worker) ?? {
      blamed: undefined,
      isTearingDown: false,
      onEnding: [],
      cancelTimer: undefined,
    };
    this.#leaving.set(worker, departure);
    return departure;
  }

  #advance(worker: WorkerHandle, departure: Departure): void {
    if (departure.isTearingDown || worker.state.lanes.hasLiveJob) return;
    if (departure.blamed !== undefined || this.#teardown === undefined || worker.hasExited || worker.isStandby) {
      this.#end(worker);
      return;
    }
    departure.isTearingDown = true;
    this.remind(worker);
    const giveUp = (): void => {
      const what = worker.state.isReady ? 'did not finish' : 'could not run, since its module did not load';
      this.#report(new TimeoutError(`${this.#subject} ${what} within ${TEARDOWN_TIME} ms`));
      this.#end(worker);
      this.#onChange();
    };
    departure.cancelTimer = outsideCaller(() => this.#workers.timers.start(after, TEARDOWN_TIME, giveUp));
  }

  #end(worker: WorkerHandle): void {
    const { blamed, onEnding = [] } = this.#leaving.get(worker) ?? {};
    if (blamed !== undefined) {
      worker.ending ??= {
        description: `was ended, since job "${blamed.name}" did not stop in time`,
        cause: blamed.reason,
      };
    }
    this.#workers.dismiss(worker);
    this.forget(worker);
    for (const callback of onEnding) callback();
  }
}
