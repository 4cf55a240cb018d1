import type { Linked, PriorityQueue } from '../../priority-queue.js';
import type { JobHeader } from '../shared/job-header.js';
import type { ReportListener } from './listeners.js';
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
}

let lastGroup = 0;

/** The unfinished jobs of a `map` or `stream`. */
export class Group extends Set<Job> {
  /** 0 if a failure stops no other job. Otherwise the same for no other group of a pool, until it wraps. */
  readonly id: number;
  /** The index that the next job gets. */
  nextIndex = 0;

  constructor(endsAtFailure: boolean) {
    super();
    this.id = endsAtFailure ? (lastGroup++ % 0x3fff_ffff) + 1 : 0;
  }
}

/** One call of `pool.run`. It is linked into the waiting jobs while it is Held, and into its worker's once it has started. */
export class Job implements Linked, JobHeader {
  previous: Linked | undefined = undefined;
  next: Linked | undefined = undefined;
  state: State = State.Held;
  id = 0;
  submittedAt = 0.5;
  group: Group | undefined = undefined;
  /** Which of its group's jobs it is. */
  index = 0;
  signal: AbortSignal | undefined = undefined;
  grace = 0;
  listener: ReportListener | undefined = undefined;
  /** Where it was called, if it has a timeout and the pool has `trace`. */
  site: Error | undefined = undefined;

  /** Its encoded name and arguments, unless they are in the shared queue or it has started. */
  payload: Payload | undefined = undefined;
  length = 0;
  /** The shared objects that the arguments refer to, which are kept alive until it starts. */
  shared: object[] | undefined = undefined;

  position = 0;
  worker: JobHolder | undefined = undefined;
  reason: unknown = undefined;
  cancelTimer: (() => void) | undefined = undefined;

  constructor(
    readonly name: string,
    readonly priority: number,
    readonly timeout: number,
    readonly resolve: (value: unknown) => void,
    readonly reject: (error: unknown) => void,
  ) {}

  get isTimed(): boolean {
    return this.timeout !== Infinity;
  }

  get groupId(): number {
    return this.group === undefined ? 0 : this.group.id;
  }

  get isWaiting(): boolean {
    return this.state <= State.Assigned;
  }
}
