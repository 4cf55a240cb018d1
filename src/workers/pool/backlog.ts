import { PriorityQueue } from '../priority-queue.js';
import { BOARD_SLOTS, type Board, ON_OFFER, TAKEN_BACK } from './board.js';
import type { Crew } from './crew.js';
import type { Job } from './job.js';
import type { Member } from './member.js';
import type { Assignment } from './messages.js';
import { ASSIGNED, withJob } from './seat.js';

/**
 * The jobs that have not started, in order of priority: the first of them on the board or assigned to a free worker,
 * and the rest in a queue.
 */
export class Backlog {
  readonly #board: Board;
  readonly #crew: Crew;
  readonly #onStart: (job: Job, member: Member) => void;
  readonly #queue = new PriorityQueue<Job>();
  /** The jobs from `#head` up to `#tail`, by slot. */
  readonly #posted: (Job | undefined)[] = new Array(BOARD_SLOTS).fill(undefined);
  #head = 0;
  #tail = 0;
  /** The priority of the last job posted, which is the lowest on the board. */
  #lowest = 0;
  /** How many jobs may be on the board. Few while priorities differ, since an overtaking job takes them all back. */
  #depth = BOARD_SLOTS;
  #assignedCount = 0;
  #saidBacklog = false;

  constructor(board: Board, crew: Crew, onStart: (job: Job, member: Member) => void) {
    this.#board = board;
    this.#crew = crew;
    this.#onStart = onStart;
  }

  /** How many jobs are not on the board or with a worker. */
  get queued(): number {
    return this.#queue.size;
  }

  add(job: Job): void {
    if (job.priority > this.#lowest && this.#head !== this.#tail) {
      this.#recall();
      this.#depth = Math.min(BOARD_SLOTS, 2 * this.#crew.active.length + 2);
    }
    this.#queue.push(job, job.priority);
  }

  /** Takes a job out. Returns false if it has started. */
  remove(job: Job): boolean {
    if (this.#queue.remove(job)) return true;
    if (job.isPosted && this.#board.withdraw(job.position)) {
      job.isPosted = false;
      return true;
    }
    if (job.member?.assigned === job && this.#unassign(job.member) !== undefined) return true;
    this.noteStarts();
    return false;
  }

  /** Takes back what was assigned to a worker that has ended, and returns it if it had not started. */
  reclaim(member: Member): Job | undefined {
    return member.assigned && this.#unassign(member);
  }

  putBack(job: Job): void {
    this.#recall();
    this.#queue.unshift(job, job.priority);
  }

  /** Finds out which jobs workers have started, and frees their slots. */
  noteStarts(): void {
    const board = this.#board;
    for (; this.#head !== this.#tail; this.#head = (this.#head + 1) | 0) {
      const holder = board.holderOf(this.#head);
      // Workers claim in order, so nothing behind this has started.
      if (holder === ON_OFFER) break;
      const job = this.#posted[this.#head & (BOARD_SLOTS - 1)] as Job;
      this.#posted[this.#head & (BOARD_SLOTS - 1)] = undefined;
      // For a worker that was killed between its claim and this step, and for a job that nobody will claim.
      if (board.next === this.#head) board.pass(this.#head);
      if (holder === TAKEN_BACK) continue;
      job.isPosted = false;
      const member = this.#crew.alive.get(holder) as Member;
      // Each worker's starts are told in their true order, by which a report that cannot be read finds its job.
      if (member.assigned !== undefined && ((this.#head - member.assignedAt) | 0) >= 0) this.#noteAssigned(member);
      this.#onStart(job, member);
    }
    if (this.#assignedCount === 0) return;
    for (const member of this.#crew.alive.values()) {
      const job = member.assigned;
      if (job !== undefined && member.seat.status !== withJob(ASSIGNED, job.id)) this.#noteAssigned(member);
    }
  }

  #noteAssigned(member: Member): void {
    const job = member.assigned as Job;
    member.assigned = undefined;
    this.#assignedCount--;
    this.#onStart(job, member);
  }

  /** Takes back jobs that were sent to workers which still load, for ready workers that have nothing to do. */
  rescue(): void {
    if (this.#assignedCount === 0) return;
    let spare: number | undefined;
    for (const member of this.#crew.active) {
      const job = member.assigned;
      // What was transferred has left this thread for good.
      if (job === undefined || member.seat.isReady || job.clone?.transfer.length) continue;
      spare ??= this.#crew.readyAndFree - ((this.#tail - this.#board.next) | 0);
      if (spare-- <= 0) return;
      if (this.#unassign(member) !== undefined) this.putBack(job);
    }
  }

  /** Moves jobs from the queue towards the workers. With `rouseAll`, assumes nothing about who is awake. */
  dispatch(rouseAll: boolean): void {
    const board = this.#board;
    const before = this.#tail;
    let hasAssigned = this.#fill();
    if (this.#saidBacklog !== this.#queue.size > 0) {
      this.#saidBacklog = !this.#saidBacklog;
      board.setBacklog(this.#saidBacklog);
      // A worker that emptied the board before it could see the flag has rung no bell.
      if (this.#saidBacklog) {
        this.noteStarts();
        hasAssigned = this.#fill() || hasAssigned;
      }
    }
    if (this.#head === this.#tail) {
      if (this.#queue.size === 0) this.#depth = BOARD_SLOTS;
    } else if (rouseAll || hasAssigned || before !== this.#tail) {
      // NEXT before the workers' statuses: a worker that takes a job in between then counts as one too few.
      const next = board.next;
      // If there was already a job for every worker, all were roused then, and none sleeps until the board is empty.
      const allAwake = !rouseAll && ((before - next) | 0) >= this.#crew.active.length;
      if (!allAwake && next !== this.#tail) this.#crew.rouse((this.#tail - next) | 0);
    }
  }

  /** Returns whether it assigned a job to a worker. */
  #fill(): boolean {
    let hasAssigned = false;
    for (let job = this.#queue.peek(); job !== undefined; job = this.#queue.peek()) {
      if (job.clone !== undefined) {
        if (!this.#assign(job, job.clone)) break;
        hasAssigned = true;
      } else {
        if (((this.#tail - this.#head) | 0) >= this.#depth) break;
        this.#post(job);
      }
      this.#queue.remove(job);
    }
    return hasAssigned;
  }

  #post(job: Job): void {
    job.position = this.#tail;
    job.isPosted = true;
    this.#posted[this.#tail & (BOARD_SLOTS - 1)] = job;
    this.#lowest = job.priority;
    this.#board.post(this.#tail, job);
    this.#tail = (this.#tail + 1) | 0;
  }

  /** A job that needs a message only ever goes to a worker that is free, and not needed for the board. */
  #assign(job: Job, { args, transfer }: NonNullable<Job['clone']>): boolean {
    const member = this.#crew.engage(withJob(ASSIGNED, job.id), (this.#tail - this.#board.next) | 0);
    if (member === undefined) return false;
    // It is free, so it has started whatever it was assigned before.
    if (member.assigned !== undefined) this.noteStarts();
    this.#assignedCount++;
    member.assigned = job;
    member.assignedAt = this.#board.next;
    job.member = member;
    member.port.postMessage(
      { id: job.id, timed: job.timed, groupId: job.groupId, name: job.name, args } satisfies Assignment,
      transfer,
    );
    return true;
  }

  #unassign(member: Member): Job | undefined {
    const job = member.assigned as Job;
    if (!member.seat.unassign(job.id)) return undefined;
    member.assigned = job.member = undefined;
    this.#assignedCount--;
    return job;
  }

  /** Takes the board's jobs back into the queue. From the last, so that workers still claim in order meanwhile. */
  #recall(): void {
    for (let position = this.#tail; position !== this.#head; ) {
      position = (position - 1) | 0;
      const job = this.#posted[position & (BOARD_SLOTS - 1)] as Job;
      if (!this.#board.withdraw(position)) continue;
      job.isPosted = false;
      this.#queue.unshift(job, job.priority);
    }
    this.noteStarts();
  }
}
