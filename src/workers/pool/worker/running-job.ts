import { TimeoutError } from '../../../sync/support/errors.js';
import { type Lanes, TIMED_OUT } from '../shared/lanes.js';
import type { Reporter } from './reporter.js';

/** What `currentJob` returns. Its members need no `this`. */
export interface JobContext {
  /** Aborts when the job has timed out or its caller has aborted it. That needs `grace`, or the worker is ended at once. */
  readonly signal: AbortSignal;
  /** Throws the signal's reason if the job should stop. It works in a loop that never yields, and costs one atomic load. */
  throwIfAborted(): void;
  /** Sends a copy of `value` to the caller's `onReport`. It blocks while the caller is far behind. */
  report(value: unknown): void;
  /** This thread's copy of the pool's `workerData`, also in a job that runs inline. */
  // biome-ignore lint/suspicious/noExplicitAny: as in node:worker_threads, the job declares what it expects.
  readonly workerData: any;
}

/** A job that has started on this worker. */
export interface RunningJob {
  readonly id: number;
  readonly groupId: number;
  readonly lane: number;
  readonly startedAt: number;
  isOver: boolean;
  /** Once it has called `currentJob`. */
  controls: JobControls | undefined;
}

/** What lets a running job report, and hear of its cancellation. */
export class JobControls {
  readonly context: JobContext;
  private readonly job: RunningJob;
  private readonly lanes: Lanes;
  private controller: AbortController | undefined;
  private reason: Error | undefined;

  constructor(
    job: RunningJob,
    lanes: Lanes,
    reporter: Reporter,
    workerData: unknown,
    private readonly onAsked: (() => void) | undefined,
  ) {
    this.job = job;
    this.lanes = lanes;
    const signal = (): AbortSignal => this.signal();
    this.context = {
      workerData,
      get signal() {
        return signal();
      },
      throwIfAborted: () => {
        if (this.isCancelled()) throw this.reason;
      },
      report: (value) => {
        if (!job.isOver) reporter.report(job.id, value);
      },
    };
  }

  /** Looks at the job's lane, and aborts its signal if that is due. */
  isCancelled(): boolean {
    if (this.reason !== undefined) return true;
    this.onAsked?.();
    const cancellation = this.job.isOver ? 0 : this.lanes.cancellationOf(this.job.lane);
    if (cancellation === 0) return false;
    this.reason =
      cancellation === TIMED_OUT
        ? new TimeoutError('the job has timed out')
        : new DOMException('The job was aborted by its caller', 'AbortError');
    this.controller?.abort(this.reason);
    return true;
  }

  /** It is made on first use, as it costs more than the rest of a job. */
  private signal(): AbortSignal {
    if (this.controller !== undefined) return this.controller.signal;
    const controller = new AbortController();
    // A cancellation that nobody has seen yet is left to the host's message, so that a listener added now still hears it.
    if (this.reason !== undefined) controller.abort(this.reason);
    this.controller = controller;
    // So that code which is only given the signal notices too, without the event loop.
    const afterLooking = (key: string): PropertyDescriptor => ({
      get: () => {
        this.isCancelled();
        // The runtime's own answer, since Deno asks while it aborts.
        return Reflect.get(AbortSignal.prototype, key, controller.signal);
      },
    });
    return Object.defineProperties(controller.signal, {
      aborted: afterLooking('aborted'),
      reason: afterLooking('reason'),
      throwIfAborted: { value: this.context.throwIfAborted },
    });
  }
}
