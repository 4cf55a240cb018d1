import { UNSET_FLOAT } from '../../../../sync/support/time/stamp.js';
import type { Linked, PriorityQueue } from '../../../priority-queue.js';
import { type Member, TaskSet } from '../../../task-set.js';
import { groupIdOf } from '../../shared/failed-groups.js';
import type { JobHeader } from '../../shared/job-header.js';
import type { Kind } from '../../shared/messages.js';
import type { Payload } from './payload.js';

/** Where a job is. job-states.ts makes every change. */
// biome-ignore lint/suspicious/noConstEnum: the bundler inlines these.
export const enum State {
  /** Waiting on the host. */
  Held,
  /** Waiting in the shared queue, at `position`. */
  Posted,
  /** Sent to `worker` by message, and not known to have started. */
  Assigned,
  /** `worker` has started it, and its outcome has not come. */
  Running,
  /** It has been asked to stop, and has its grace to do so. The caller gets `reason` whatever its outcome. */
  Cancelling,
  /** Its worker is being ended for it. The caller gets `reason` after that. */
  Stopping,
  /** The caller has been rejected, and its worker is not through with it yet. */
  Abandoned,
  Done,
}

/** The worker that a job has been given to. */
export interface JobHolder {
  readonly jobs: PriorityQueue<Job>;
  releaseNotices(weight: number): void;
}

/** The shard of a job that any worker may run. */
export const ANYWHERE = -1;

let setsMade = 0;

/** The unfinished jobs of a group, a `map` or a `stream`, or one worker's share of the broadcasts. */
export class JobSet extends TaskSet<Job> {
  /** How the workers know it. It is 0 if a failure stops no other job. */
  readonly id: number = this.reach === 'none' ? 0 : groupIdOf(setsMade++, this.reach === 'all');
  /** The index that the next job gets. */
  nextIndex = 0;
  /** How many items its source has yet to give, if that is known. */
  unread: number | undefined;
}

/** Who gets what a running job tells its caller. */
export interface Listener {
  /** Whether `deliver` is called for it, since the event loop may not turn while its job runs. */
  isPolled: boolean;
  /** Whether a call is among the notices that wait. */
  readonly hasCall: boolean;
  add(notice: Notice): void;
  deliver(): void;
}

/** Something that a running job has told its caller. */
export interface Notice extends Linked {
  kind: Kind;
  /** Of a call. */
  serial: number;
  name: string;
  /** The reported or yielded value, or the arguments of a call. If `isUnreadable`, it is the error that says why. */
  value: unknown;
  isUnreadable: boolean;
  /** Until it is delivered, it counts so much in that worker's backlog. */
  worker: JobHolder;
  weight: number;
}

/** One call of `pool.run`. It is linked into the waiting jobs while it is Held, and into its worker's once it has started. */
export interface Job extends Linked, Member, JobHeader {
  readonly name: string;
  /** A call that blocks has no promise, and gets an outcome instead. */
  promise: Promise<unknown> | undefined;
  outcome: PromiseSettledResult<unknown> | undefined;
  resolve: (value: unknown) => void;
  reject: (error: unknown) => void;
  state: State;
  submittedAt: number;

  priority: number;
  /** Of the worker that must run it, or ANYWHERE. */
  shard: number;
  /** In a pool with `inline`: any worker may run it, but not the pool's own thread. */
  needsWorker: boolean;
  isTimed: boolean;
  /** Counts only if `isTimed`. */
  timeout: number;
  grace: number;
  signal: AbortSignal | undefined;
  listener: Listener | undefined;
  /** Where it was called, if it has a timeout and the pool has `trace`. */
  site: Error | undefined;
  set: JobSet | undefined;
  /** Which of its set's jobs it is. */
  index: number;

  /** Its encoded name and arguments, unless they are in the shared queue or it has started. */
  payload: Payload | undefined;
  /** The shared objects that the arguments refer to, which are kept alive until it starts. */
  shared: object[] | undefined;

  position: number;
  worker: JobHolder | undefined;
  reason: unknown;
  cancelTimer: (() => void) | undefined;
}

function ignore(): void {}

/** A job without options. In code that runs cold, a literal takes far less time than a class with so many fields. */
export function createJob(name: string, grace: number, set: JobSet | undefined): Job {
  return {
    previous: undefined,
    next: undefined,
    earlier: undefined,
    later: undefined,
    id: 0,
    tellsStart: false,
    groupId: set === undefined ? 0 : set.id,
    length: 0,
    name,
    promise: undefined,
    outcome: undefined,
    resolve: ignore,
    reject: ignore,
    state: State.Held,
    submittedAt: UNSET_FLOAT,
    priority: 0,
    shard: ANYWHERE,
    needsWorker: false,
    isTimed: false,
    timeout: 0,
    grace,
    signal: undefined,
    listener: undefined,
    site: undefined,
    set,
    index: 0,
    payload: undefined,
    shared: undefined,
    position: 0,
    worker: undefined,
    reason: undefined,
    cancelTimer: undefined,
  };
}

let promised: Job | undefined;

/** One function for all promises, which spares each job a closure. */
function takeResolvers(resolve: Job['resolve'], reject: Job['reject']): void {
  (promised as Job).resolve = resolve;
  (promised as Job).reject = reject;
  promised = undefined;
}

export function promiseOf(job: Job): Promise<unknown> {
  promised = job;
  job.promise = new Promise(takeResolvers);
  return job.promise;
}

function keepValue(this: Job, value: unknown): void {
  this.outcome = { status: 'fulfilled', value };
}

function keepReason(this: Job, reason: unknown): void {
  this.outcome = { status: 'rejected', reason };
}

/** Not by closures: V8 makes one that is assigned to a property long-lived, and every result would last as long. */
export function keepOutcome(job: Job): void {
  job.resolve = keepValue;
  job.reject = keepReason;
}
