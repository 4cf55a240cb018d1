import { ClosedError } from '../../../../sync/support/errors/errors.js';
import { nextTurn } from '../../../../sync/support/node/timers.js';
import { END, type Producer, type Step } from '../../../../sync/waiting/iterate.js';
import { PENDING } from '../../../../sync/waiting/waiter.js';
import { PriorityQueue } from '../../../priority-queue.js';
import { Kind } from '../../shared/messages.js';
import { type Job, type Notice, State } from '../jobs/job.js';
import { answer } from './answer.js';
import type { HostWaits, LoopWait } from './host-waits.js';

/** What an iteration needs of its pool. */
export interface IterationHost {
  readonly waits: HostWaits;
  cancelWaiting(jobs: Iterable<Job>, reason: unknown): void;
}

/** The host's end of a generator job: keeps its values until the loop takes them, and tells it how far the loop is. */
export class Iteration implements Producer<unknown>, LoopWait {
  readonly isNested = false;
  readonly blocks = false;
  lastId = 0;
  idleChecks = 0;
  readonly #values = new PriorityQueue<Notice>();
  /** How many values have come, how many the loop has taken, and how many of those the job knows of. */
  #arrived = 0;
  #taken = 0;
  #told = 0;
  #willTell = false;
  #outcome: PromiseSettledResult<unknown> | undefined;
  #ended: Promise<void> | undefined;
  /** The job has been asked to end, and then has begun to. */
  #hasLeft = false;
  #hasStopped = false;
  #wake: ((step: typeof PENDING) => void) | undefined;
  readonly #pool: IterationHost;

  /** `stop` aborts when the loop is left. */
  constructor(
    readonly job: Job,
    readonly readAhead: number,
    pool: IterationHost,
    stop: AbortSignal,
  ) {
    this.#pool = pool;
    stop.addEventListener('abort', () => this.#notify());
  }

  get isPaused(): boolean {
    return this.#arrived - this.#told >= this.readAhead && this.job.state === State.Running && !this.#hasLeft;
  }

  /** `outcome` settles after the job's last value has been added. */
  follow(outcome: Promise<unknown>): void {
    this.#ended = Promise.allSettled([outcome]).then(([result]) => {
      this.#outcome = result;
      this.#pool.waits.endLoop(this);
      this.#notify();
    });
  }

  noteArrival(): void {
    if (this.#arrived++ === 0 && this.#outcome === undefined) this.#pool.waits.beginLoop(this);
  }

  add(notice: Notice): void {
    if (notice.kind === Kind.Stopped) this.#hasStopped = true;
    else this.#values.push(notice, 0);
    this.#notify();
  }

  poll(): Step<unknown> {
    const notice = this.#values.shift();
    if (notice === undefined) return this.#outcome === undefined ? PENDING : this.#conclude(this.#outcome);
    if (this.job.signal?.aborted) throw this.job.signal.reason;
    if (notice.isUnreadable) throw notice.value;
    this.#taken++;
    if (this.#outcome === undefined) this.#noteTake();
    return notice.value;
  }

  wait(): Promise<typeof PENDING> {
    return new Promise((resolve) => {
      this.#wake = resolve;
    });
  }

  /** As with any generator, an error from its `finally` is thrown, and one that the loop has not come to is not. */
  async close(): Promise<void> {
    if (this.#outcome !== undefined) return;
    this.giveUp();
    await this.#ended;
    const outcome = this.#outcome as unknown as PromiseSettledResult<unknown>;
    if (this.#hasStopped && outcome.status === 'rejected' && !this.job.signal?.aborted) throw outcome.reason;
  }

  /** Ends the generator at its next `yield`. */
  giveUp(): void {
    if (this.#hasLeft) return;
    this.#hasLeft = true;
    this.#pool.waits.noteTake(this);
    this.#pool.cancelWaiting([this.job], new DOMException('The loop was left before its job started', 'AbortError'));
    if (this.job.state >= State.Running) answer(this.job, Kind.Left, 0);
  }

  #conclude(outcome: PromiseSettledResult<unknown>): typeof END {
    if (outcome.status === 'rejected') throw outcome.reason;
    if (this.#hasStopped)
      throw new ClosedError(`the Pool was closed while the loop over job "${this.job.name}" took no value`);
    return END;
  }

  /** Waking the job for each value would cost a switch of threads each time. It hears of the rest when the loop pauses. */
  #noteTake(): void {
    this.#pool.waits.noteTake(this);
    if (2 * (this.#taken - this.#told) >= this.readAhead || this.#values.size === 0) this.#tell();
    else if (!this.#willTell) {
      this.#willTell = true;
      nextTurn(this.tellRest);
    }
  }

  readonly tellRest = (): void => {
    this.#willTell = false;
    if (this.#told < this.#taken) this.#tell();
  };

  #tell(): void {
    this.#told = this.#taken;
    answer(this.job, Kind.Taken, this.#taken);
  }

  #notify(): void {
    this.#wake?.(PENDING);
    this.#wake = undefined;
  }
}
