import type { JobSignal } from '../../../sync/support/arguments/options.js';
import { JOB_SIGNAL } from '../../../sync/support/cancelling/job-signal.js';
import { TimeoutError } from '../../../sync/support/errors/errors.js';
import { type Lanes, TIMED_OUT } from '../shared/lanes.js';
import { Kind } from '../shared/messages.js';
import { pack } from '../shared/values/pack.js';
import type { Answers } from './answers.js';
import { HostLink, type LinkedJob } from './host-link.js';
import type { JobContext } from './job-context.js';
import type { Reporter } from './reporter.js';

/** What the jobs on one thread have in common. */
export interface JobThread {
  readonly lanes: Lanes;
  readonly reporter: Reporter;
  readonly answers: Answers;
  readonly workerData: unknown;
  /** A job asks whether it should stop. */
  readonly onAsked: (() => void) | undefined;
}

/** A job that has started on this worker. */
export interface RunningJob {
  readonly id: number;
  readonly groupId: number;
  /** Known once its arguments have been read. */
  name: string;
  readonly lane: number;
  readonly startedAt: number;
  isOver: boolean;
  /** Once it has called `currentJob`, or turned out to be a generator. */
  controls: JobControls | undefined;
}

/** What lets a running job speak to its host, and hear of its cancellation. */
export class JobControls implements LinkedJob {
  readonly context: JobContext;
  #controller: AbortController | undefined;
  #reason: Error | undefined;
  #madeLink: HostLink | undefined;
  readonly #job: RunningJob;
  readonly #thread: JobThread;

  constructor(job: RunningJob, thread: JobThread) {
    this.#job = job;
    this.#thread = thread;
    const signal = (): JobSignal => this.#signal() as JobSignal;
    const call = (name: string, args: unknown = [], options?: object): Promise<unknown> =>
      this.link.call(name, args, options, call);
    const callSync = (name: string, args: unknown = [], options?: object): unknown =>
      this.link.callSync(name, args, options, callSync);
    this.context = {
      workerData: thread.workerData,
      get signal() {
        return signal();
      },
      throwIfAborted: () => {
        if (this.cancellation() !== undefined) throw this.#reason;
      },
      report: (value) => {
        if (!job.isOver) thread.reporter.inform(Kind.Report, job.id, pack(undefined, value, 'report'));
      },
      call: call as JobContext['call'],
      callSync: callSync as JobContext['callSync'],
    };
  }

  get id(): number {
    return this.#job.id;
  }

  get isOver(): boolean {
    return this.#job.isOver;
  }

  get link(): HostLink {
    this.#madeLink ??= new HostLink(this, this.#thread.reporter, this.#thread.answers);
    return this.#madeLink;
  }

  /** Looks at the job's lane, and aborts its signal and its calls if that is due. Returns the reason if so. */
  cancellation(): Error | undefined {
    if (this.#reason !== undefined) return this.#reason;
    this.#thread.onAsked?.();
    const cancellation = this.#job.isOver ? 0 : this.#thread.lanes.cancellationOf(this.#job.lane);
    if (cancellation === 0) return undefined;
    this.#reason ??=
      cancellation === TIMED_OUT
        ? new TimeoutError('the job has timed out')
        : new DOMException('The job was aborted by its caller', 'AbortError');
    this.#madeLink?.failAll(this.#reason);
    this.#controller?.abort(this.#reason);
    return this.#reason;
  }

  end(): void {
    this.#madeLink?.end();
  }

  /** It is made on first use, as it costs more than the rest of a job. */
  #signal(): AbortSignal {
    if (this.#controller !== undefined) return this.#controller.signal;
    const controller = new AbortController();
    // A cancellation that nobody has seen yet is left to the host's message, so that a listener added now still hears it.
    if (this.#reason !== undefined) controller.abort(this.#reason);
    this.#controller = controller;
    // So that code which is only given the signal notices too, without the event loop.
    const afterLooking = (key: string): PropertyDescriptor => ({
      get: () => {
        this.cancellation();
        // The runtime's own answer, since Deno asks while it aborts.
        return Reflect.get(AbortSignal.prototype, key, controller.signal);
      },
    });
    return Object.defineProperties(controller.signal, {
      [JOB_SIGNAL]: { value: true },
      aborted: afterLooking('aborted'),
      reason: afterLooking('reason'),
      throwIfAborted: { value: this.context.throwIfAborted },
    });
  }
}
