import { isAhead } from '../../shared/job-header.js';
import { JobQueue } from '../../shared/job-queue.js';
import type { Memory } from '../../shared/memory.js';
import { cloneFailure } from '../../shared/values/pack.js';
import { ASLEEP, assigned, LOOKING } from '../../shared/worker-state.js';
import type { Waking } from '../workers/waking.js';
import type { WorkerHandle } from '../workers/worker-handle.js';
import type { Workers } from '../workers/workers.js';
import { ANYWHERE, type Job, State } from './job.js';
import { JobLine } from './job-line.js';
import type { JobStates } from './job-states.js';
import { canCopyTransfers, copyTransfers, type HeldCargo, hasTransfers, toAssignment } from './payload.js';
import type { SharedObjects } from './shared-objects.js';

function needsNoWorker({ needsWorker }: Job): boolean {
  return !needsWorker;
}

/** The job that was sent to a worker which still loads, if the pool's own thread could run it instead. */
function reclaimable({ assigned: job, state }: WorkerHandle): Job | undefined {
  return job === undefined || state.isReady || job.needsWorker || hasTransfers(job) ? undefined : job;
}

/**
 * The jobs that have not started. Each stands in a line, or has been sent to a free worker by message. Any worker takes
 * jobs from the common line. A job that is pinned to a shard stands in a line of that shard, for its worker alone.
 */
export class WaitingJobs {
  /** The pool's own thread, if that runs jobs. Its shard has a line too, for broadcasts. */
  inline: { readonly shard: number; readonly isFree: boolean } | undefined;
  readonly common: JobLine;
  /** By shard, from its first pinned job on. */
  readonly #pinned = new Map<number, JobLine>();
  /** The tail of the common line at the last `dispatch`. */
  #announced = 0;
  #assignedCount = 0;
  #saidHasMore = false;
  readonly #workers: Workers;
  readonly #waking: Waking;
  readonly #states: JobStates;
  readonly #shared: SharedObjects;
  readonly #trustsStarters: boolean;

  /** `trustsStarters` says whether a worker that is starting is sure to get what it is sent. */
  constructor(
    queue: JobQueue,
    workers: Workers,
    waking: Waking,
    states: JobStates,
    shared: SharedObjects,
    trustsStarters: boolean,
  ) {
    this.#workers = workers;
    this.#waking = waking;
    this.#states = states;
    this.#shared = shared;
    this.#trustsStarters = trustsStarters;
    this.common = new JobLine(queue, workers, states, shared);
  }

  /** Whether the host has more than one job that it could not post. */
  get isBacklogged(): boolean {
    return this.common.held.size > 1 || [...this.#pinned.values()].some(({ held }) => held.size > 1);
  }

  /** The shards that have jobs in their lines. */
  get wantedShards(): number[] {
    const shards: number[] = [];
    for (const [shard, line] of this.#pinned) if (!line.isEmpty && shard !== this.inline?.shard) shards.push(shard);
    return shards;
  }

  all(): Job[] {
    const withWorkers = this.#workers.active.flatMap((worker) => worker.assigned ?? []);
    return withWorkers.concat(...[this.common, ...this.#pinned.values()].map((line) => line.all()));
  }

  addPinned(job: Job, source: Memory, cargo: HeldCargo | undefined): void {
    const line = this.#lineOf(job.shard);
    line.add(job, source, cargo, this.common.held.size === 0);
  }

  /** Takes every posted job back, so that none starts until the next `dispatch`. */
  recall(): void {
    for (const line of [this.common, ...this.#pinned.values()]) line.recall();
  }

  /** Takes a waiting job out. Returns false if it turns out to have started. */
  remove(job: Job): boolean {
    if (job.state === State.Assigned ? this.#unassign(job) : this.#lineOf(job.shard).remove(job)) return true;
    this.noteStarts();
    return false;
  }

  /** The job that the pool's own thread, `own`, should start next, if it may run that. */
  firstFor(own: WorkerHandle): Job | undefined {
    this.noteStarts();
    let first = this.#states.forAnyThread > 0 ? this.common.find(needsNoWorker) : undefined;
    const rivals = this.#assignedCount === 0 ? [] : this.#workers.active.map(reclaimable);
    for (const job of rivals) if (job !== undefined && (first === undefined || isAhead(job, first))) first = job;
    if (first !== undefined && this.#workers.isOwed(first)) first = undefined;
    const share = this.#pinned.get(own.shard)?.first;
    return share !== undefined && (first === undefined || isAhead(share, first)) ? share : first;
  }

  /** Takes out such a job, with its payload. Returns false if a worker has started it. */
  takeOut(job: Job): boolean {
    if (job.state === State.Assigned) (job.worker as WorkerHandle).wasPassedOver = true;
    const isOut = job.state === State.Assigned ? this.#unassign(job) : this.#lineOf(job.shard).takeOut(job);
    this.noteStarts();
    return isOut;
  }

  /** Takes back the job that is assigned to `worker`, unless it has started. */
  reclaim(worker: WorkerHandle): void {
    const job = worker.assigned;
    if (job === undefined) return;
    const line = this.#lineOf(job.shard);
    // First, or the worker could start a later job of the same key.
    line.recall();
    if (!this.#unassign(job)) {
      this.#noteAssignedStart(worker);
      return;
    }
    line.putBack(job);
    if (hasTransfers(job)) worker.owed.set(job.id, job);
  }

  /** `job` is new. If no free worker is left for it, it gets one that was sent a job of lower priority. */
  overtake(job: Job): void {
    if (this.#assignedCount === 0) return;
    const { common } = this;
    const workers = this.#workers;
    for (const worker of workers.active) {
      const other = worker.assigned;
      if (other === undefined || other.priority >= job.priority) continue;
      // Only a worker that has loaded can send a transfer back, and by then it has started the job. Meanwhile all later
      // jobs would have to wait, which only does no harm if there can be no other worker.
      if (hasTransfers(other) && (worker.state.isReady || workers.maximum > 1)) continue;
      const isInTheWay =
        job.shard === ANYWHERE
          ? this.#waking.free < common.queue.length + common.held.size
          : job.shard === worker.shard;
      if (isInTheWay) this.reclaim(worker);
    }
  }

  /** Sends a worker that has a new port the queue of its shard, and what the posted jobs refer to. */
  brief(worker: WorkerHandle): void {
    const own = this.#pinned.get(worker.shard);
    this.#shared.noteConnection();
    this.common.share();
    own?.share();
    if (own !== undefined) worker.sendQueue(own.queue.buffer);
  }

  /** Finds out which jobs workers have started. */
  noteStarts(): void {
    this.common.noteStarts();
    if (this.#pinned.size > 0) for (const line of this.#pinned.values()) line.noteStarts();
    if (this.#assignedCount === 0) return;
    for (const worker of this.#workers.active) {
      if (worker.assigned !== undefined && worker.state.status !== assigned(worker.assigned.id)) {
        this.#noteAssignedStart(worker);
      }
    }
  }

  /** Takes back jobs that were sent to workers which still load, for ready workers that have nothing to do. */
  rescue(): void {
    if (this.#assignedCount === 0) return;
    let spare: number | undefined;
    for (const worker of this.#workers.active) {
      const job = worker.assigned;
      if (job === undefined || worker.state.isReady || hasTransfers(job)) continue;
      spare ??= this.#waking.readyAndFree - this.common.queue.length;
      if (spare-- <= 0) return;
      this.reclaim(worker);
    }
  }

  /** Moves held jobs towards the workers, and wakes those that are needed. With `wakeAll`, assumes that none is awake. */
  dispatch(wakeAll: boolean): void {
    const { common } = this;
    const { queue } = common;
    let isUnsure = wakeAll;
    if (common.held.size > 0 || this.#saidHasMore || this.#pinned.size > 0) isUnsure = this.#fill() || isUnsure;
    const before = this.#announced;
    this.#announced = common.tail;
    if (common.head !== common.tail && (isUnsure || before !== common.tail)) {
      // NEXT before the workers' statuses: a worker that takes a job in between then counts as one too few.
      const next = queue.next;
      // If there was already a job for every worker, all were woken then, and none sleeps until the queue is empty.
      const allAwake = !isUnsure && ((before - next) | 0) >= this.#workers.active.length;
      // A worker with pinned jobs may take one of those instead.
      const spare = Math.min(this.#states.pinned, this.#pinned.size);
      if (!allAwake && next !== common.tail) this.#waking.wake(((common.tail - next) | 0) + spare);
    }
  }

  /** Returns whether a worker that was counted on for the common line may now do something else. */
  #fill(): boolean {
    const { common } = this;
    let hasAssigned = false;
    for (;;) {
      let barrier = common.fill();
      for (; barrier !== undefined && this.#assignAnywhere(barrier); barrier = common.fill()) hasAssigned = true;
      let hasMore = common.held.size > 0;
      for (const [shard, line] of this.#pinned) {
        this.#fillPinned(line, this.#workers.byShard[shard], barrier);
        hasMore ||= line.held.size > 0;
      }
      if (hasMore === this.#saidHasMore) break;
      this.#saidHasMore = common.queue.hostHasMore = hasMore;
      if (!hasMore) break;
      // A worker that emptied the queue before it could see the flag has not woken us.
      this.noteStarts();
    }
    return hasAssigned || this.#pinned.size > 0;
  }

  /** `barrier` is a job of the common line that needs a free worker, which later jobs must not keep from it. */
  #fillPinned(line: JobLine, worker: WorkerHandle | undefined, barrier: Job | undefined): void {
    const { queue, held } = line;
    const isDue = (job: Job | undefined): job is Job => {
      const rival = this.common.first;
      return job !== undefined && (rival === undefined || isAhead(job, rival));
    };
    const next = line.fill(barrier);
    if (isDue(next) && worker?.state.isReady && queue.length === 0) {
      const status = assigned(next.id);
      if ([LOOKING, ASLEEP, LOOKING].some((from) => worker.state.change(from, status))) {
        this.#send(next, worker);
        line.fill(barrier);
      }
    }
    const first = held.peek();
    const hasChanged = first?.id !== line.shownId;
    line.shownId = first?.id;
    if (hasChanged) queue.showHeld(first);
    if (hasChanged || queue.length > 0) worker?.state.wake(ASLEEP);
  }

  #lineOf(shard: number): JobLine {
    let line = shard === ANYWHERE ? this.common : this.#pinned.get(shard);
    if (line === undefined) {
      line = new JobLine(new JobQueue(), this.#workers, this.#states, this.#shared);
      this.#pinned.set(shard, line);
      this.#workers.byShard[shard]?.sendQueue(line.queue.buffer);
    }
    return line;
  }

  /** A job that needs a message only ever goes to a worker that is free, and not needed for the posted ones. */
  #assignAnywhere(job: Job): boolean {
    if (this.#workers.isOwed(job)) return false;
    // One that still loads gets only what can be taken back for a faster one, unless there is no other.
    const canCopy = canCopyTransfers(job);
    const orStarting = canCopy || (this.#trustsStarters && this.#workers.active.length === 1);
    const mayTake = (worker: WorkerHandle): boolean => {
      const own = this.#pinned.get(worker.shard)?.first;
      return (
        (own === undefined || isAhead(job, own)) && (worker.state.isReady || this.#mayPreload(job, worker, canCopy))
      );
    };
    const worker = this.#waking.engage(assigned(job.id), this.common.queue.length, orStarting, mayTake);
    if (worker === undefined) return false;
    if (canCopy && !worker.state.isReady) copyTransfers(job);
    this.#send(job, worker);
    return true;
  }

  /**
   * Whether to send `job` to a worker that is not ready. The pool's own thread would soon take it back, and the copies would
   * pile up there. So such a worker gets one, in case the job that is running inline takes long.
   */
  #mayPreload(job: Job, worker: WorkerHandle, canCopy: boolean): boolean {
    if (this.inline === undefined) return true;
    return job.needsWorker ? !worker.isStandby : canCopy && !this.inline.isFree && !worker.wasPassedOver;
  }

  /** The worker's status says that `job` is on its way. */
  #send(job: Job, worker: WorkerHandle): void {
    // It was free, so it has started whatever it was assigned before.
    if (worker.assigned !== undefined) this.#noteAssignedStart(worker);
    this.#lineOf(job.shard).remove(job);
    this.#states.assign(job, worker);
    this.#assignedCount++;
    worker.assigned = job;
    try {
      const [assignment, transfer] = toAssignment(job, this.#shared.unknownTo(worker, job.shared));
      const { id, tellsStart, groupId, attachments } = assignment;
      if (attachments.natives !== undefined) worker.send({ type: 'expect', id, tellsStart, groupId, length: 0 });
      worker.sendJob(assignment, transfer);
    } catch (error) {
      if (this.#unassign(job)) this.#states.finish(job, cloneFailure('args', error), true);
    }
  }

  #unassign(job: Job): boolean {
    const worker = job.worker as WorkerHandle;
    if (worker.assigned !== job || !worker.state.unassign(job.id)) return false;
    worker.assigned = undefined;
    this.#assignedCount--;
    this.#states.takeBack(job);
    return true;
  }

  #noteAssignedStart(worker: WorkerHandle): void {
    const job = worker.assigned as Job;
    worker.assigned = undefined;
    this.#assignedCount--;
    this.#states.start(job, worker);
  }
}
