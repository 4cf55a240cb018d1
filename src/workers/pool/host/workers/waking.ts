// Which worker is woken for a posted job, or is sent one that needs a message.
import type { FreeWorkers } from '../../shared/free-workers.js';
import { ASLEEP, LOOKING, STARTING } from '../../shared/worker-state.js';
import type { WorkerHandle } from './worker-handle.js';

/** Makes sure that `count` of `workers` will look at the queue. Returns how many it is short. */
function wakeAmong(workers: readonly WorkerHandle[], count: number): number {
  let wanted = count;
  // Here and in other loops that run for each job, an iterator would cost more than the rest while the code is cold.
  for (let at = 0; at < workers.length && wanted > 0; at++) {
    workers[at].isCounted = workers[at].state.status === LOOKING;
    if (workers[at].isCounted) wanted--;
  }
  // One that was counted may be ASLEEP for a moment before its last look, and must not count twice.
  for (let at = 0; at < workers.length && wanted > 0; at++) {
    if (!workers[at].isCounted && workers[at].state.wake(ASLEEP)) wanted--;
  }
  return wanted;
}

export class Waking {
  readonly #active: readonly WorkerHandle[];
  readonly #freeWorkers: FreeWorkers | undefined;

  /** `active` is the pool's own list of the workers that take jobs. `freeWorkers` is given if each runs several at once. */
  constructor(active: readonly WorkerHandle[], freeWorkers: FreeWorkers | undefined) {
    this.#active = active;
    this.#freeWorkers = freeWorkers;
  }

  /** How many workers could take a job, now or when they have loaded their module. */
  get free(): number {
    let count = 0;
    for (const { state } of this.#active) if (state.status <= ASLEEP) count++;
    return count;
  }

  /** How many of those have loaded it. */
  get readyAndFree(): number {
    let count = 0;
    for (const { state } of this.#active) if (state.status <= ASLEEP && state.isReady) count++;
    return count;
  }

  /** Makes sure that `jobs` workers, or all free ones, will look at the queue. */
  wake(jobs: number): void {
    if (this.#freeWorkers === undefined) wakeAmong(this.#active, jobs);
    else this.#byPreference().reduce((wanted, workers) => wakeAmong(workers, wanted), jobs);
  }

  /**
   * Moves a worker that can take a job to `status`, leaving `reserved` others. One that is awake is best, and one still
   * starting worst, which is only taken with `orStarting`.
   */
  engage(
    status: number,
    reserved: number,
    orStarting: boolean,
    mayTake: (worker: WorkerHandle) => boolean,
  ): WorkerHandle | undefined {
    if (this.free <= reserved) return undefined;
    for (const workers of this.#byPreference()) {
      // LOOKING twice, because a worker can turn from either of the others to it while we go through them.
      for (const from of [LOOKING, ASLEEP, orStarting ? STARTING : LOOKING, LOOKING, ASLEEP]) {
        const worker = workers.find((each) => mayTake(each) && each.state.change(from, status));
        if (worker !== undefined) return worker;
      }
    }
    return undefined;
  }

  /** Those without a job, and then those that could run a further one. */
  #byPreference(): (readonly WorkerHandle[])[] {
    if (this.#freeWorkers === undefined) return [this.#active];
    const groups: WorkerHandle[][] = [[], []];
    for (const worker of this.#active) groups[this.#freeWorkers.isFree(worker.shard) ? 0 : 1].push(worker);
    return groups;
  }
}
