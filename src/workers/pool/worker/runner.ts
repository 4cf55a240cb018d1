import { TimedSpin } from '../../../sync/support/memory/spin.js';
import { now } from '../../../sync/support/time/clock.js';
import { createPacer } from '../../runtime/node/pacer.js';
import { inNewContext } from '../../runtime/outside-caller.js';
import type { Pacer } from '../../runtime/thread-types.js';
import { isAhead, type JobHeader } from '../shared/job-header.js';
import type { JobQueue } from '../shared/job-queue.js';
import type { Assignment } from '../shared/messages.js';
import { ValueDecoder } from '../shared/values/decoder.js';
import { ASLEEP, assigned, BUSY, DISMISSED, LOOKING, SPENT, type WorkerState } from '../shared/worker-state.js';
import type { Connection } from './connection.js';
import { Executor } from './executor.js';
import { IdleFirst } from './idle-first.js';
import { type AttachSource, type Garbled, Inbox } from './inbox.js';

/**
 * While the pool spins, only the worker that took the last job looks without a break. One that has been overtaken naps
 * (ms) between looks, which leaves its core to the host and still spares the host a notify for every job of a burst.
 */
const NAP = 0.2;
/** A nap that lasts longer than this (ms), as under a coarse timer, may keep a job waiting and counts as a failed spin. */
const LONGEST_NAP = 2;
/** A job shorter than this (ms) may share a turn of the event loop with the next. */
const SHORT = 0.05;

/** Takes jobs for a worker while it has a free lane, and lets the event loop turn in between. */
export class Runner {
  readonly #number: number;
  readonly #queue: JobQueue;
  readonly #state: WorkerState;
  readonly #inbox: Inbox;
  readonly #decoder: ValueDecoder;
  readonly #executor: Executor;
  /** Only for a worker that runs several jobs at once. */
  readonly #idleFirst: IdleFirst | undefined;
  readonly #maxHeap: number;
  readonly #heapUsed: (() => number) | undefined;
  /** How many more jobs it may start. */
  #jobsLeft: number;
  readonly #header: JobHeader = { id: 0, tellsStart: false, groupId: 0, length: 0 };
  readonly #spin = new TimedSpin();
  /** The common queue's next position after our last claim there, or our last nap. */
  #lastSeen = 0;
  /** How many jobs stood behind the last one that we took. */
  #expected = 0;
  #isParked = false;
  readonly #pace: Pacer;

  constructor(jobs: object, connection: Connection, attachSource: AttachSource) {
    const { welcome, queue, state } = connection;
    this.#number = welcome.worker;
    this.#queue = queue;
    this.#state = state;
    this.#maxHeap = welcome.maxHeap;
    this.#heapUsed = connection.heapUsed;
    this.#jobsLeft = welcome.maxJobs || Infinity;
    this.#pace = createPacer(this.#look);
    const lookSoon = (): void => this.#pace(0, 0);
    this.#idleFirst = welcome.lanes > 1 ? new IdleFirst(queue, welcome, lookSoon) : undefined;
    this.#inbox = new Inbox(welcome.port, state, attachSource, {
      mail: lookSoon,
      cancel: () => this.#executor.noteCancellations(),
      answer: (answer) => this.#executor.answers.takeMessage(answer),
      takenBack: (assignment) => {
        if (assignment.moved.length > 0) connection.reporter.sendBack(assignment);
      },
      teardown: (name) => inNewContext(() => this.#executor.tearDown(name)),
    });
    this.#decoder = new ValueDecoder(this.#inbox.lookup);
    this.#executor = new Executor(jobs, connection, this.#decoder, {
      room: this.#moveOn,
      blocked: () => this.#inbox.takeMessages(),
      unfit: () => {
        this.#jobsLeft = 0;
      },
    });
  }

  start(): void {
    this.#state.becomeReady();
    // The host may have a job for us that it sent to a slower worker.
    this.#queue.host.wake();
    this.#pace(0, 0);
  }

  /** A lane is free after a job has started or ended. */
  readonly #moveOn = (ranFor: number, time: number): void => {
    const state = this.#state;
    if (this.#heapUsed !== undefined && this.#heapUsed() > this.#maxHeap) this.#jobsLeft = 0;
    this.#idleFirst?.setFree(this.#executor.isIdle);
    if (this.#jobsLeft > 0) state.change(BUSY, LOOKING);
    // In this order, since the host may wake it meanwhile. If it assigns a job instead, that one is the last.
    else for (const status of [BUSY, ASLEEP, LOOKING]) state.change(status, SPENT);
    this.#queue.host.wake();
    const spins = this.#spin.begin();
    const expected = this.#expected;
    if (spins || expected > 0 || !this.#sleep()) this.#pace(ranFor < SHORT ? expected : 0, time);
  };

  readonly #onWoken = (): void => {
    this.#isParked = false;
    this.#pace(0, 0);
  };

  /** No job starts anywhere else. The pacer calls it, so after what the last job has queued, and without its store. */
  readonly #look = (): void => {
    const inbox = this.#inbox;
    if (inbox.assignment !== undefined && (!inbox.isComplete || this.#takeAssigned(inbox.assignment))) return;
    const queue = this.#queue;
    const state = this.#state;
    for (
      let status = state.status;
      status !== BUSY && status !== DISMISSED && status !== SPENT;
      status = state.status
    ) {
      if (status !== LOOKING && status !== ASLEEP) {
        // A job is on its way by message. The host may take it back, before or after that comes, and then notifies.
        if (this.#park(status)) return;
        continue;
      }
      if (status === ASLEEP && !state.change(ASLEEP, LOOKING)) continue;
      const source = this.#nextQueue();
      if (source !== undefined) {
        const position = source.next;
        this.#expected = ((source.tail - position) | 0) - 1;
        // After the tail, since the host sends a job's shared objects before it posts the job.
        if (this.#expected >= 0 && (!inbox.isComplete || this.#takePosted(source, position))) return;
      } else if (this.#spin.isOn && queue.next !== this.#lastSeen && this.#executor.isIdle) {
        this.#nap();
        return;
      } else if (this.#spin.goesOn()) {
        this.#pace(0, 0);
        return;
      } else if (this.#sleep()) return;
    }
  };

  #nap(): void {
    const from = now();
    this.#lastSeen = this.#queue.next;
    this.#state.nap(NAP);
    if (now() - from < LONGEST_NAP && this.#queue.next !== this.#lastSeen) this.#spin.renew();
    else this.#spin.fail();
    this.#pace(0, 0);
  }

  /** Returns false if there may be a job after all. */
  #sleep(): boolean {
    if (!this.#state.change(LOOKING, ASLEEP)) return false;
    // The host posts and then reads our status, so one of us has seen the other.
    return this.#nextQueue() === undefined && this.#park(ASLEEP);
  }

  /** The queue whose first job this worker should take, if any. */
  #nextQueue(): JobQueue | undefined {
    const common = (this.#idleFirst?.hasJob() ?? this.#queue.length !== 0) ? this.#queue : undefined;
    const { pinned } = this.#inbox;
    if (pinned === undefined) return common;
    if (pinned.length !== 0)
      return common === undefined || isAhead(pinned.firstRank, common.firstRank) ? pinned : common;
    if (common === undefined || !pinned.hostHasMore || !isAhead(pinned.heldRank, common.firstRank)) return common;
    // The host needs us free to hand over a pinned job, and may not know yet that the jobs ahead of it have started.
    common.host.wake();
    return undefined;
  }

  #noteStart(): void {
    this.#jobsLeft--;
    this.#spin.end();
    this.#idleFirst?.setFree(false);
  }

  /** Returns false if the worker was woken before it could sleep. */
  #park(status: number): boolean {
    if (this.#isParked) return true;
    const woken = this.#state.sleep(status);
    this.#isParked = woken !== undefined;
    woken?.then(this.#onWoken);
    return this.#isParked;
  }

  /** Returns whether it got the job. */
  #takePosted(source: JobQueue, position: number): boolean {
    const queue = this.#queue;
    const header = this.#header;
    source.read(position, header, this.#decoder.input);
    this.#executor.reserve(header.id);
    const isBusy = this.#state.change(LOOKING, BUSY);
    if (!isBusy || !source.claim(position, this.#number)) {
      this.#executor.unreserve(header.id);
      // The host may have seen the lane in use, or passed us over for a job of its own. And if the last jobs were
      // withdrawn, it has yet to hear.
      if (!isBusy || !this.#state.change(BUSY, LOOKING) || queue.hostHasMore) queue.host.wake();
      return false;
    }
    this.#noteStart();
    if (source === queue) this.#lastSeen = (position + 1) | 0;
    if (header.tellsStart || (queue.hostHasMore && source.length === 0)) queue.host.wake();
    this.#executor.run(header);
    return true;
  }

  #claimAssigned(id: number): boolean {
    // With any other status the host has taken the job back, and there may be no free lane.
    if (this.#state.status !== assigned(id)) return false;
    this.#executor.reserve(id);
    if (this.#state.change(assigned(id), BUSY)) return true;
    this.#executor.unreserve(id);
    this.#queue.host.wake();
    return false;
  }

  /** Returns whether it got the job. */
  #takeAssigned(assignment: Assignment | Garbled): boolean {
    const { id, length } = assignment;
    if (!this.#claimAssigned(id)) {
      this.#inbox.dropAssignment();
      return false;
    }
    this.#inbox.assignment = undefined;
    this.#noteStart();
    this.#expected = 0;
    if (assignment.tellsStart) this.#queue.host.wake();
    if ('cause' in assignment) {
      this.#executor.refuse(assignment, assignment.cause);
      return true;
    }
    this.#decoder.input.prepare(length).set(new Uint8Array(assignment.bytes));
    this.#executor.run(assignment, assignment.attachments);
    return true;
  }
}
