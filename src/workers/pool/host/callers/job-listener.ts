import { messageOf } from '../../../../sync/support/arguments/checks.js';
import { pace } from '../../../../sync/support/time/pace.js';
import { PriorityQueue } from '../../../priority-queue.js';
import { Kind } from '../../shared/messages.js';
import type { Job, Listener, Notice } from '../jobs/job.js';
import type { Caller } from './caller.js';
import type { HostCalls } from './host-calls.js';
import type { Iteration } from './iteration.js';

/** What a listener needs of its pool. */
export interface ListenerHost {
  readonly hostCalls: HostCalls;
  /** An error that belongs to no job. */
  report(error: Error): void;
}

/**
 * Delivers one job's reports, yielded values and calls in the order in which it sent them, and holds its outcome back until
 * then. The caller's functions may call the pool, so they are never called from within the host's steps.
 */
export class JobListener implements Listener {
  isPolled: boolean;
  readonly #unread = new PriorityQueue<Notice>();
  #unreadCalls = 0;
  /** While it delivers through the event loop. */
  #delivering: Promise<void> | undefined;
  /** That of `onReport`. */
  #failure: { error: unknown } | undefined;
  #isOver = false;
  readonly #job: Job;
  readonly #caller: Caller | undefined;
  readonly #pool: ListenerHost;
  readonly #iteration: Iteration | undefined;

  constructor(job: Job, caller: Caller | undefined, pool: ListenerHost, iteration?: Iteration) {
    this.#job = job;
    this.#caller = caller;
    this.#pool = pool;
    this.#iteration = iteration;
    this.isPolled = job.promise === undefined;
  }

  get hasCall(): boolean {
    return this.#unreadCalls > 0;
  }

  add(notice: Notice): void {
    this.#unread.push(notice, 0);
    if (notice.kind >= Kind.Call) this.#unreadCalls++;
    else if (notice.kind === Kind.Yielded) this.#iteration?.noteArrival();
    if (!this.isPolled) this.#delivering ??= this.#deliverLater();
  }

  deliver(): void {
    while (this.#unread.size > 0) this.#deliverOne();
  }

  /** Settles as `outcome` does, after the last notice. */
  async follow(outcome: Promise<unknown>): Promise<unknown> {
    const [result] = await Promise.allSettled([outcome]);
    await this.#delivering;
    return this.conclude(result);
  }

  /** Returns or throws the job's outcome. If `onReport` has failed, a job that succeeded throws that. */
  conclude(result: PromiseSettledResult<unknown>): unknown {
    this.#isOver = true;
    // A job whose caller has been rejected may run on.
    this.isPolled = false;
    if (this.#failure !== undefined && result.status === 'rejected') this.#stray(this.#failure.error);
    if (result.status === 'rejected') throw result.reason;
    if (this.#failure !== undefined) throw this.#failure.error;
    return result.value;
  }

  async #deliverLater(): Promise<void> {
    do {
      await pace();
      // Only a report or a call runs the user's code, which may take long.
      while (this.#deliverOne() === Kind.Yielded);
    } while (this.#unread.size > 0);
    this.#delivering = undefined;
  }

  /** Returns the kind of the notice, if there was one. */
  #deliverOne(): Kind | undefined {
    const notice = this.#unread.shift();
    if (notice === undefined) return undefined;
    const { kind } = notice;
    notice.worker.releaseNotices(notice.weight);
    if (kind >= Kind.Call) {
      this.#unreadCalls--;
      this.#pool.hostCalls.serve(this.#job, notice, this.#caller);
    } else if (kind === Kind.Report) this.#report(notice);
    else if (!this.#isOver) this.#iteration?.add(notice);
    return kind;
  }

  /** A report that could not be read fails the job as `onReport` could. */
  #report({ value, isUnreadable }: Notice): void {
    const caller = this.#caller;
    if (caller?.onReport === undefined || this.#failure !== undefined || this.#isOver) return;
    try {
      if (isUnreadable) throw value;
      const result = caller.context.runInAsyncScope(caller.onReport, undefined, value) as
        | PromiseLike<unknown>
        | undefined;
      if (typeof result?.then !== 'function') return;
      Promise.resolve(result).catch((error: unknown) => {
        if (this.#isOver) this.#stray(error);
        else this.#failure ??= { error };
      });
    } catch (error) {
      this.#failure = { error };
    }
  }

  #stray(cause: unknown): void {
    this.#pool.report(new Error(`a job's onReport failed: ${messageOf(cause)}`, { cause }));
  }
}
