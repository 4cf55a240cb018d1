import { PriorityQueue } from '../../../priority-queue.js';
import { isAhead } from '../../shared/job-header.js';
import { type JobQueue, MAX_POSTED, SLOTS, TAKEN_BACK, UNCLAIMED } from '../../shared/job-queue.js';
import { copy, type Memory } from '../../shared/memory.js';
import type { WorkerHandle } from '../workers/worker-handle.js';
import type { Workers } from '../workers/workers.js';
import { type Job, State } from './job.js';
import type { JobStates } from './job-states.js';
import { copyOut, discard, type HeldCargo, hasCargo, hold } from './payload.js';
import type { SharedObjects } from './shared-objects.js';

const NEEDS_MESSAGE = -2;

/** Jobs in order of priority and then of call: the first of them posted in a shared queue, and the rest held on the host. */
export class JobLine {
  readonly held: PriorityQueue<Job> = new PriorityQueue();
  /** The positions of the posted jobs, as far as the host knows. */
  head = 0;
  tail = 0;
  /** For a shard's line: the id of the job that the queue shows as held. */
  shownId: number | undefined;
  /** By slot. A job that was taken back leaves a gap. */
  readonly #posted: (Job | undefined)[] = new Array(SLOTS).fill(undefined);
  /** The priority of the last job posted, which is the lowest there. */
  #lowest = 0;
  /** How many jobs may be posted. Few while priorities differ, since an overtaking job takes them all back. */
  #depth = SLOTS;
  readonly #workers: Workers;
  readonly #states: JobStates;
  readonly #shared: SharedObjects;

  constructor(
    readonly queue: JobQueue,
    workers: Workers,
    states: JobStates,
    shared: SharedObjects,
  ) {
    this.#workers = workers;
    this.#states = states;
    this.#shared = shared;
  }

  get isEmpty(): boolean {
    return this.head === this.tail && this.held.size === 0;
  }

  /** As of the last `noteStarts`. */
  get first(): Job | undefined {
    return this.head === this.tail ? this.held.peek() : this.#posted[this.head & (SLOTS - 1)];
  }

  /** The first job that passes `test`. It looks past the first held job only while that is cheap. */
  find(test: (job: Job) => boolean): Job | undefined {
    for (let position = this.head; position !== this.tail; position = (position + 1) | 0) {
      const job = this.#posted[position & (SLOTS - 1)];
      if (job !== undefined && test(job)) return job;
    }
    const { held } = this;
    let first = held.peek();
    if (first === undefined || test(first)) return first;
    first = undefined;
    for (const job of held.size <= SLOTS ? held.toArray() : [])
      if (test(job) && (first === undefined || isAhead(job, first))) first = job;
    return first;
  }

  all(): Job[] {
    return [...this.#posted, ...this.held.toArray()].filter((job) => job !== undefined);
  }

  /** Takes in a new job, whose bytes are at the start of `source`. */
  add(job: Job, source: Memory, cargo: HeldCargo | undefined, mayPost: boolean): void {
    if (this.head === this.tail) {
      if (this.held.size === 0) this.#depth = SLOTS;
    } else if (job.priority > this.#lowest) {
      this.recall();
      this.#depth = Math.min(SLOTS, 2 * this.#workers.active.length + 2);
    }
    const offset = mayPost && this.held.size === 0 && cargo === undefined ? this.#findRoom(job) : -1;
    if (offset >= 0) {
      copy(source, 0, this.queue.area, offset, job.length);
      this.#post(job, offset);
    } else {
      hold(job, source, 0, cargo);
      this.held.push(job, job.priority);
    }
  }

  /** Puts a job that was taken back from a worker in its old position. No job may be posted. */
  putBack(job: Job): void {
    const { held } = this;
    const jobs = [job];
    for (let first = held.peek(); first !== undefined && isAhead(first, job); first = held.peek()) {
      jobs.splice(-1, 0, held.shift() as Job);
    }
    for (const each of jobs.reverse()) held.unshift(each, each.priority);
  }

  /** Takes out a job that is held or posted. Returns false if it turns out to have started. */
  remove(job: Job): boolean {
    return job.state === State.Held ? this.held.remove(job) : this.#withdraw(job);
  }

  /** As `remove`, and the job has its payload afterwards. */
  takeOut(job: Job): boolean {
    if (!this.remove(job)) return false;
    if (job.payload === undefined) hold(job, this.queue.area, this.queue.offsetOf(job.position));
    return true;
  }

  /** Sends the workers what the posted jobs refer to. */
  share(): void {
    for (let position = this.head; position !== this.tail; position = (position + 1) | 0) {
      const job = this.#posted[position & (SLOTS - 1)];
      if (job?.shared !== undefined) this.#shared.sendToAll(job.shared);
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
      const job = this.#posted[this.head & (SLOTS - 1)] as Job;
      this.#posted[this.head & (SLOTS - 1)] = undefined;
      this.#states.start(job, this.#workers.alive.get(holder) as WorkerHandle);
    }
    // For a worker that was killed between its claim and its pass, and for jobs that nobody will claim.
    if (from !== this.head) queue.passAllBefore(this.head);
  }

  /** Posts as many held jobs as fit and are ahead of `barrier`. Returns the next one if that needs a message. */
  fill(barrier?: Job): Job | undefined {
    if (barrier !== undefined && this.head !== this.tail && barrier.priority > this.#lowest) this.recall();
    for (let job = this.held.peek(); job !== undefined; job = this.held.peek()) {
      if (barrier !== undefined && isAhead(barrier, job)) break;
      const offset = hasCargo(job) ? NEEDS_MESSAGE : this.#findRoom(job);
      if (offset === NEEDS_MESSAGE) return job;
      if (offset < 0) break;
      this.held.remove(job);
      copyOut(job, this.queue.area, offset);
      this.#post(job, offset);
      discard(job);
    }
    return undefined;
  }

  /** Takes the posted jobs back. From the last, so that workers still claim in order meanwhile. */
  recall(): void {
    for (let position = this.tail; position !== this.head; ) {
      position = (position - 1) | 0;
      const job = this.#posted[position & (SLOTS - 1)];
      if (job === undefined || !this.#withdraw(job)) continue;
      hold(job, this.queue.area, this.queue.offsetOf(position));
      this.held.unshift(job, job.priority);
    }
    this.noteStarts();
  }

  /** Where in the queue's area the job can go. Otherwise -1 while that is full, or NEEDS_MESSAGE. */
  #findRoom({ length, shared }: Job): number {
    if (length > MAX_POSTED || (shared !== undefined && !this.#shared.sendToAll(shared))) return NEEDS_MESSAGE;
    return ((this.tail - this.head) | 0) < this.#depth ? this.queue.findRoom(this.head, this.tail, length) : -1;
  }

  #post(job: Job, offset: number): void {
    this.#states.post(job, this.tail);
    this.#posted[this.tail & (SLOTS - 1)] = job;
    this.#lowest = job.priority;
    this.queue.post(this.tail, job, offset);
    this.tail = (this.tail + 1) | 0;
  }

  #withdraw(job: Job): boolean {
    if (!this.queue.withdraw(job.position)) return false;
    this.#posted[job.position & (SLOTS - 1)] = undefined;
    this.#states.takeBack(job);
    return true;
  }
}
