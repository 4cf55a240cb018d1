import { messageOf } from '../../../../sync/support/checks.js';
import { pace } from '../../../../sync/support/pace.js';
import { warn } from '../../../../sync/support/warn.js';
import { CallerContext } from '../../../runtime/context.node.js';

// The caller's own functions. They are never called from within the host's steps, since they may call the pool.

/** Hands `error`, which belongs to no job, to `onError`. Without that, or if it fails, prints a warning. */
export function reportError(onError: ((error: Error) => unknown) | undefined, error: Error): void {
  if (onError === undefined) {
    warn(error);
    return;
  }
  Promise.resolve(error)
    .then(onError)
    .catch((cause: unknown) => {
      warn(error);
      warn(new Error(`the pool's onError failed: ${messageOf(cause)}`, { cause }));
    });
}

type Report = { value: unknown } | { error: unknown };

/** Hands one job's reports to `onReport`, in order and in the caller's context, and holds its outcome back until then. */
export class ReportListener {
  private readonly context = new CallerContext('threadgate');
  /** The first `delivered` of them are through. */
  private readonly unread: [Report, () => void][] = [];
  private delivered = 0;
  private last: Promise<void> = Promise.resolve();
  private failure: { error: unknown } | undefined;
  private isOver = false;

  constructor(
    private readonly onReport: (value: unknown) => unknown,
    private readonly onStray: (error: Error) => void,
    /** Whether `deliver` is called for it, since the event loop may not turn while its job runs. */
    public isPolled: boolean,
  ) {}

  /** `onDone` is called when `report` is dealt with. One that could not be read fails the job as `onReport` could. */
  add(report: Report, onDone: () => void): void {
    this.unread.push([report, onDone]);
    if (!this.isPolled) this.last = this.last.then(pace).then(() => this.deliverOne());
  }

  deliver(): void {
    while (this.delivered < this.unread.length) this.deliverOne();
  }

  /** Settles as `outcome` does, after the last report. */
  async follow(outcome: Promise<unknown>): Promise<unknown> {
    const [result] = await Promise.allSettled([outcome]);
    await this.last;
    return this.conclude(result);
  }

  /** Returns or throws the job's outcome. If `onReport` has failed, a job that succeeded throws that. */
  conclude(result: PromiseSettledResult<unknown>): unknown {
    this.isOver = true;
    if (this.failure !== undefined && result.status === 'rejected') this.stray(this.failure.error);
    if (result.status === 'rejected') throw result.reason;
    if (this.failure !== undefined) throw this.failure.error;
    return result.value;
  }

  private deliverOne(): void {
    const [report, onDone] = this.unread[this.delivered++];
    if (2 * this.delivered >= this.unread.length) {
      this.unread.splice(0, this.delivered);
      this.delivered = 0;
    }
    try {
      if ('error' in report) this.failure ??= report;
      else if (this.failure === undefined && !this.isOver) this.call(report.value);
    } catch (error) {
      this.failure = { error };
    }
    onDone();
  }

  private call(value: unknown): void {
    const result = this.context.runInAsyncScope(this.onReport, undefined, value) as PromiseLike<unknown> | undefined;
    if (typeof result?.then !== 'function') return;
    Promise.resolve(result).catch((error: unknown) => {
      if (this.isOver) this.stray(error);
      else this.failure ??= { error };
    });
  }

  private stray(cause: unknown): void {
    this.onStray(new Error(`a job's onReport failed: ${messageOf(cause)}`, { cause }));
  }
}
