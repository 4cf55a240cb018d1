import { readWait, SYNC_WAIT, WAIT } from '../../../sync/support/arguments/wait-options.js';
import { Interrupts } from '../../../sync/support/cancelling/interrupts.js';
import { callSite, type Entry } from '../../../sync/support/errors/call-site.js';
import { ClosedError } from '../../../sync/support/errors/errors.js';
import { now } from '../../../sync/support/time/clock.js';
import { timedOut } from '../../../sync/waiting/timed-out.js';
import { checkCall } from '../shared/check-call.js';
import { Kind } from '../shared/messages.js';
import { pack } from '../shared/values/pack.js';
import type { Answers, AnswerTaker } from './answers.js';
import type { Reporter } from './reporter.js';

/** The serial under which a paused generator waits. Those of calls are higher. */
const PAUSE = 0;

/** Something that a job waits for from its host. */
interface Pending {
  resolve(value: unknown): void;
  reject(error: unknown): void;
  promise: Promise<unknown> | undefined;
  interrupts: Interrupts | undefined;
}

/** What a link needs to know of its job. */
export interface LinkedJob {
  readonly id: number;
  readonly isOver: boolean;
  /** The reason of its signal, if it should stop. */
  cancellation(): Error | undefined;
}

function ignore(): void {}

function promised(): Pending {
  const pending: Pending = { resolve: ignore, reject: ignore, promise: undefined, interrupts: undefined };
  pending.promise = new Promise((resolve, reject) => {
    pending.resolve = resolve;
    pending.reject = reject;
  });
  return pending;
}

/** What one running job asks of its host, and the answers that it waits for. Each is settled once, by `settle`. */
export class HostLink implements AnswerTaker {
  /** For a generator: how many values its loop has taken, and whether that has been left. */
  taken = 0;
  hasLeft = false;
  readonly #pending = new Map<number, Pending>();
  #lastSerial = PAUSE;

  constructor(
    readonly job: LinkedJob,
    readonly reporter: Reporter,
    readonly answers: Answers,
  ) {
    if (!job.isOver) answers.takers.set(job.id, this);
  }

  get isWaiting(): boolean {
    return this.#pending.size > 0;
  }

  call(name: string, args: unknown, options: object | undefined, entry: Entry): Promise<unknown> {
    const pending = promised();
    const serial = ++this.#lastSerial;
    this.#pending.set(serial, pending);
    try {
      const { timeout, signal } = readWait(options, 'call', WAIT);
      if (timeout !== Infinity || signal !== undefined) {
        const site = timeout === Infinity ? undefined : callSite(entry);
        const fail = (error: unknown): void => this.#settle(serial, true, error);
        pending.interrupts = new Interrupts(fail).follow(signal);
        pending.interrupts.after(timeout, () => {
          // The answer may have come while this thread was busy.
          this.answers.look();
          fail(timedOut(`call("${name}")`, timeout, undefined, site));
        });
      }
      this.#send(Kind.Call, serial, name, args, timeout);
      this.answers.expect();
    } catch (error) {
      this.#settle(serial, true, error);
    }
    return pending.promise as Promise<unknown>;
  }

  callSync(name: string, args: unknown, options: object | undefined, entry: Entry): unknown {
    const { timeout } = readWait(options, 'callSync', SYNC_WAIT);
    const deadline = timeout === Infinity ? timeout : now() + timeout;
    const serial = ++this.#lastSerial;
    let state: 'pending' | 'returned' | 'threw' = 'pending';
    let outcome: unknown;
    const keep = (how: typeof state) => (value: unknown) => {
      state = how;
      outcome = value;
    };
    this.#pending.set(serial, {
      resolve: keep('returned'),
      reject: keep('threw'),
      promise: undefined,
      interrupts: undefined,
    });
    try {
      this.#send(Kind.BlockingCall, serial, name, args, timeout);
      this.answers.block(() => state !== 'pending' || this.job.cancellation() !== undefined, deadline);
    } finally {
      this.#pending.delete(serial);
    }
    if (state === 'pending') throw timedOut(`callSync("${name}")`, timeout, undefined, callSite(entry));
    if (state === 'threw') throw outcome;
    return outcome;
  }

  /** For a generator. Settles at the loop's next answer, or when the job is cancelled. */
  pause(): Promise<unknown> {
    const pending = promised();
    this.#pending.set(PAUSE, pending);
    this.answers.expect();
    return pending.promise as Promise<unknown>;
  }

  take(kind: Kind, serial: number, value: unknown): void {
    // A count that came by message may be older than one that did not.
    if (kind === Kind.Taken) this.taken = Math.max(this.taken, serial);
    if (kind === Kind.Left) this.hasLeft = true;
    this.#settle(kind <= Kind.Threw ? serial : PAUSE, kind === Kind.Threw, value);
  }

  /** The job is cancelled. It may not await every call that it has made, so nobody has to handle this. */
  failAll(reason: Error): void {
    for (const [serial, { promise }] of this.#pending) {
      promise?.catch(ignore);
      this.#settle(serial, true, reason);
    }
  }

  /** The job has ended. Its open calls never settle, since nobody may be left to handle an error. */
  end(): void {
    this.answers.takers.delete(this.job.id);
    for (const { interrupts } of this.#pending.values()) interrupts?.end();
    this.#pending.clear();
  }

  #send(kind: Kind, serial: number, name: string, args: unknown, timeout: number): void {
    checkCall(name, args);
    if (this.job.isOver) throw new ClosedError(`the host function "${name}" cannot be called after its job has ended`);
    const reason = this.job.cancellation();
    if (reason !== undefined) this.failAll(reason);
    else this.reporter.inform(kind, this.job.id, pack(name, args, 'args'), serial, timeout);
  }

  #settle(serial: number, hasFailed: boolean, outcome: unknown): void {
    const pending = this.#pending.get(serial);
    if (pending === undefined) return;
    this.#pending.delete(serial);
    pending.interrupts?.end();
    if (hasFailed) pending.reject(outcome);
    else pending.resolve(outcome);
  }
}
