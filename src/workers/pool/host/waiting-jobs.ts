import { PriorityQueue } from '../../priority-queue.js';
import { type JobQueue, MAX_POSTED, SLOTS, TAKEN_BACK, UNCLAIMED } from '../shared/job-queue.js';
import { copy, type Memory } from '../shared/memory.js';
import { cloneFailure } from '../shared/values/pack.js';
import { assigned } from '../shared/worker-state.js';
import { type Job, State } from './job.js';
import type { JobStates } from './job-states.js';
import {
  canCopyTransfers,
  copyOut,
  copyTransfers,
  discard,
  type HeldCargo,
  hasCargo,
  hasTransfers,
  hold,
  toAssignment,
} from './payload.js';
import type { SharedObjects } from './shared-objects.js';
import type { WorkerHandle } from './worker-handle.js';
import type { Workers } from './workers.js';

const NEEDS_MESSAGE = -2;

/**
 * The jobs that have not started, in order of priority: the first of them posted in the shared queue or assigned to a
 * free worker, and the rest held on the host.
 */
export class WaitingJobs {
  private readonly queue: JobQueue;
  private readonly workers: Workers;
  private readonly states: JobStates;
  private readonly shared: SharedObjects;
  /** Whether a worker that is starting is sure to get what it is sent. */
  private readonly trustsStarters: boolean;
  private readonly held = new PriorityQueue<Job>();
  /** The jobs from `head` up to `tail`, by slot. One that was taken back leaves a gap. */
  private readonly posted: (Job | undefined)[] = new Array(SLOTS).fill(undefined);
  private head = 0;
  private tail = 0;
  /** The tail at the last `dispatch`. */
  private announced = 0;
  /** The priority of the last job posted, which is the lowest there. */
  private lowest = 0;
  /** How many jobs may be posted. Few while priorities differ, since an overtaking job takes them all back. */
  private depth = SLOTS;
  private assignedCount = 0;
  private saidHasMore = false;

  constructor(queue: JobQueue, workers: Workers, states: JobStates, shared: SharedObjects, trustsStarters: boolean) {
    this.queue = queue;
    this.workers = workers;
    this.states = states;
    this.shared = shared;
    this.trustsStarters = trustsStarters;
  }

  get heldCount(): number {
    return this.held.size;
  }

  all(): Job[] {
    const withWorkers = this.workers.active.map((worker) => worker.assigned);
    return [...withWorkers, ...this.posted, ...this.held.toArray()].filter((job) => job !== undefined);
  }

  /** Takes in a new job, whose bytes are at the start of `source`. Call `dispatch` afterwards. */
  add(job: Job, source: Memory, cargo: HeldCargo | undefined): void {
    if (this.head === this.tail) {
      if (this.held.size === 0) this.depth = SLOTS;
    } else if (job.priority > this.lowest) {
      this.recall();
      this.depth = Math.min(SLOTS, 2 * this.workers.active.length + 2);
    }
    const offset = this.held.size === 0 && cargo === undefined ? this.findRoom(job) : -1;
    if (offset >= 0) {
      copy(source, 0, this.queue.area, offset, job.length);
      this.post(job, offset);
    } else {
      hold(job, source, 0, cargo);
      this.held.push(job, job.priority);
    }
  }

  /** Takes a waiting job out. Returns false if it turns out to have started. */
  remove(job: Job): boolean {
    if (job.state === State.Held) return this.held.remove(job);
    if (job.state === State.Posted ? this.withdraw(job) : this.unassign(job)) return true;
    this.noteStarts();
    return false;
  }

  /** Takes back the job that is assigned to `worker`, and returns it if it cannot be sent again. */
  reclaim(worker: WorkerHandle): Job | undefined {
    const job = worker.assigned;
    if (job === undefined) return undefined;
    if (!this.unassign(job)) this.noteAssignedStart(worker);
    else if (hasTransfers(job)) return job;
    else this.putBack(job);
    return undefined;
  }

  /** Sends a worker that has a new port what the posted jobs refer to. */
  brief(): void {
    this.shared.noteConnection();
    for (let position = this.head; position !== this.tail; position = (position + 1) | 0) {
      const job = this.posted[position & (SLOTS - 1)];
      if (job?.shared !== undefined) this.shared.sendToAll(job.shared);
    }
  }

  /** Finds out which jobs workers have started, and frees their slots. */
  noteStarts(): void {
    const queue = this.queue;
    const from = this.head;
    for (; this.head !== this.tail; this.head = (this.head + 1) | 0) {
      const holder = queue.holderOf(this.head);
      // Workers claim in order, so nothing behind this has started.
      if (holder === UNCLAIMED) break;
      if (holder === TAKEN_BACK) continue;
      const job = this.posted[this.head & (SLOTS - 1)] as Job;
      this.posted[this.head & (SLOTS - 1)] = undefined;
      this.states.start(job, this.workers.alive.get(holder) as WorkerHandle);
    }
    // For a worker that was killed between its claim and its pass, and for jobs that nobody will claim.
    if (from !== this.head) queue.passAllBefore(this.head);
    if (this.assignedCount === 0) return;
    for (const worker of this.workers.active) {
      if (worker.assigned !== undefined && worker.state.status !== assigned(worker.assigned.id)) {
        this.noteAssignedStart(worker);
      }
    }
  }

  /** Takes back jobs that were sent to workers which still load, for ready workers that have nothing to do. */
  rescue(): void {
    if (this.assignedCount === 0) return;
    let spare: number | undefined;
    for (const { assigned: job, state } of this.workers.active) {
      if (job === undefined || state.isReady || hasTransfers(job)) continue;
      spare ??= this.workers.readyAndFree - ((this.tail - this.queue.next) | 0);
      if (spare-- <= 0) return;
      if (this.unassign(job)) this.putBack(job);
    }
  }

  /** Moves held jobs towards the workers, and wakes those that are needed. With `wakeAll`, assumes that none is awake. */
  dispatch(wakeAll: boolean): void {
    const queue = this.queue;
    let hasAssigned = this.held.size > 0 && this.fill();
    if (this.saidHasMore !== this.held.size > 0) {
      this.saidHasMore = !this.saidHasMore;
      queue.setHostHasMore(this.saidHasMore);
      // A worker that emptied the queue before it could see the flag has not woken us.
      if (this.saidHasMore) {
        this.noteStarts();
        hasAssigned = this.fill() || hasAssigned;
      }
    }
    const before = this.announced;
    this.announced = this.tail;
    if (this.head !== this.tail && (wakeAll || hasAssigned || before !== this.tail)) {
      // NEXT before the workers' statuses: a worker that takes a job in between then counts as one too few.
      const next = queue.next;
      // If there was already a job for every worker, all were woken then, and none sleeps until the queue is empty.
      const allAwake = !wakeAll && ((before - next) | 0) >= this.workers.active.length;
      if (!allAwake && next !== this.tail) this.workers.wake((this.tail - next) | 0);
    }
  }

  /** Returns whether it assigned a job to a worker. */
  private fill(): boolean {
    let hasAssigned = false;
    for (let job = this.held.peek(); job !== undefined; job = this.held.peek()) {
      const offset = hasCargo(job) ? NEEDS_MESSAGE : this.findRoom(job);
      if (offset >= 0) {
        this.held.remove(job);
        copyOut(job, this.queue.area, offset);
        this.post(job, offset);
        discard(job);
      } else if (offset === NEEDS_MESSAGE && this.assign(job)) hasAssigned = true;
      else break;
    }
    return hasAssigned;
  }

  /** Where in the queue's area the job can go. Otherwise -1 while that is full, or NEEDS_MESSAGE. */
  private findRoom({ length, shared }: Job): number {
    if (length > MAX_POSTED || (shared !== undefined && !this.shared.sendToAll(shared))) return NEEDS_MESSAGE;
    return ((this.tail - this.head) | 0) < this.depth ? this.queue.findRoom(this.head, this.tail, length) : -1;
  }

  private post(job: Job, offset: number): void {
    this.states.post(job, this.tail);
    this.posted[this.tail & (SLOTS - 1)] = job;
    this.lowest = job.priority;
    this.queue.post(this.tail, job, offset);
    this.tail = (this.tail + 1) | 0;
  }

  private withdraw(job: Job): boolean {
    if (!this.queue.withdraw(job.position)) return false;
    this.posted[job.position & (SLOTS - 1)] = undefined;
    this.states.takeBack(job);
    return true;
  }

  /** A job that needs a message only ever goes to a worker that is free, and not needed for the posted ones. */
  private assign(job: Job): boolean {
    const posted = (this.tail - this.queue.next) | 0;
    // One that still loads gets only what can be taken back for a faster one, unless there is no other.
    const canCopy = canCopyTransfers(job);
    const orStarting = canCopy || (this.trustsStarters && this.workers.active.length === 1);
    const worker = this.workers.engage(assigned(job.id), posted, orStarting);
    if (worker === undefined) return false;
    if (canCopy && !worker.state.isReady) copyTransfers(job);
    // It was free, so it has started whatever it was assigned before.
    if (worker.assigned !== undefined) this.noteAssignedStart(worker);
    this.held.remove(job);
    this.states.assign(job, worker);
    this.assignedCount++;
    worker.assigned = job;
    try {
      const [assignment, transfer] = toAssignment(job, this.shared.unknownTo(worker, job.shared));
      const { id, isTimed, groupId, attachments } = assignment;
      if (attachments.natives !== undefined) worker.send({ type: 'expect', id, isTimed, groupId, length: 0 });
      worker.send(assignment, transfer);
    } catch (error) {
      if (this.unassign(job)) this.states.finish(job, cloneFailure('args', error), true);
    }
    return true;
  }

  private unassign(job: Job): boolean {
    const worker = job.worker as WorkerHandle;
    if (worker.assigned !== job || !worker.state.unassign(job.id)) return false;
    worker.assigned = undefined;
    this.assignedCount--;
    this.states.takeBack(job);
    return true;
  }

  private noteAssignedStart(worker: WorkerHandle): void {
    const job = worker.assigned as Job;
    worker.assigned = undefined;
    this.assignedCount--;
    this.states.start(job, worker);
  }

  private putBack(job: Job): void {
    this.recall();
    this.held.unshift(job, job.priority);
  }

  /** Takes the posted jobs back. From the last, so that workers still claim in order meanwhile. */
  private recall(): void {
    for (let position = this.tail; position !== this.head; ) {
      position = (position - 1) | 0;
      const job = this.posted[position & (SLOTS - 1)];
      if (job === undefined || !this.withdraw(job)) continue;
      hold(job, this.queue.area, this.queue.offsetOf(position));
      this.held.unshift(job, job.priority);
    }
    this.noteStarts();
  }
}
