import { callSite, type Entry, restack } from '../../../sync/support/errors/call-site.js';
import { ThreadgateError } from '../../../sync/support/errors/errors.js';
import { TimedSpin } from '../../../sync/support/memory/spin.js';
import { CHECK_INTERVAL, now } from '../../../sync/support/time/clock.js';
import { UNSET_FLOAT } from '../../../sync/support/time/stamp.js';
import { cannotBlock, mayBlock } from '../../../sync/waiting/may-block.js';
import { takeWaiting } from '../../runtime/node/threads.js';
import type { JobQueue } from '../shared/job-queue.js';
import { LOOKS } from '../shared/sleep-flag.js';
import type { Cancellation } from './jobs/cancellation.js';
import { ANYWHERE, type Job, State } from './jobs/job.js';
import type { WorkerHandle } from './workers/worker-handle.js';
import type { Workers } from './workers/workers.js';

/** How often (ms) a blocked host looks for the end of a worker that is known to be ending. */
const ENDING_INTERVAL = 1;

function cannotStart(): Error {
  return new ThreadgateError(
    'pool.runSync() needs a worker, which this runtime cannot start while the thread is blocked: await pool.ready() first',
  );
}

function cannotReceive({ name }: Job): Error {
  return new ThreadgateError(
    `the worker of job "${name}" has sent a value that is too large, or has parts that need a message, and this ` +
      'runtime delivers none while the thread is blocked: use await pool.run() instead',
  );
}

function takeMessages(worker: WorkerHandle): void {
  worker.takeMessages();
}

/** Other callers cannot read their jobs' notices meanwhile, nor can a full stream drain. Neither may hold a worker up. */
function releaseBacklogs(worker: WorkerHandle): void {
  worker.releaseNotices(Infinity);
  worker.releaseOutput(Infinity);
}

/** Those jobs may hold the worker, or the lock, that this thread is waiting for. */
function serveCalls(worker: WorkerHandle): void {
  if (worker.jobs.size > 0) for (const { listener } of worker.jobs.toArray()) if (listener?.hasCall) listener.deliver();
}

/** Does for a pool what the event loop would, while its thread is blocked: messages, timers and the ends of workers. */
export class Blocking {
  #checkedAt = UNSET_FLOAT;
  readonly #spin = new TimedSpin();
  readonly #queue: JobQueue;
  readonly #workers: Workers;
  readonly #cancellation: Cancellation;
  readonly #collect: () => unknown;
  readonly #startsWhileBlocked: boolean;

  constructor(
    queue: JobQueue,
    workers: Workers,
    cancellation: Cancellation,
    collect: () => unknown,
    startsWhileBlocked: boolean,
  ) {
    this.#queue = queue;
    this.#workers = workers;
    this.#cancellation = cancellation;
    this.#collect = collect;
    this.#startsWhileBlocked = startsWhileBlocked;
  }

  /** Throws if `job` could not be waited for. */
  check(job: Job): void {
    if (!mayBlock(this.#queue.host)) throw cannotBlock('pool.runSync');
    if (this.#workers.isStarting)
      throw new TypeError("pool.runSync() cannot be called in the pool's own source function");
    if (!this.#canStart(job)) throw cannotStart();
  }

  /** Takes in all that has happened since the event loop last turned, without waiting. */
  catchUp(): void {
    const { alive, timers, isStarting } = this.#workers;
    // A source function may block, in the middle of the host's steps.
    if (isStarting) return;
    this.#takeNews();
    alive.forEach(releaseBacklogs);
    const time = now();
    timers.fireDue(time);
    if (time < this.#checkedAt + this.#checkInterval) return;
    this.#lookForEnds(time);
    this.#takeNews();
  }

  /** As `catchUp`, for a thread that is blocked in a primitive. */
  standIn(): void {
    this.catchUp();
    if (!this.#workers.isStarting) this.#workers.alive.forEach(serveCalls);
  }

  #takeNews(): void {
    this.#workers.alive.forEach(takeMessages);
    this.#collect();
  }

  /** Whether a worker will take `job` without the event loop. */
  #canStart({ shard }: Job): boolean {
    const { active, byShard } = this.#workers;
    return (
      this.#startsWhileBlocked || (shard === ANYWHERE ? active : [byShard[shard]]).some((each) => each?.state.isReady)
    );
  }

  /** Blocks until `job` has settled. At `deadline` it times out, with the stack of the call to `entry`. */
  wait(job: Job, deadline: number, entry: Entry): void {
    const queue = this.#queue;
    const workers = this.#workers;
    const cancellation = this.#cancellation;
    const spin = this.#spin;
    const { timers } = workers;
    spin.begin();
    for (;;) {
      // A look has followed the last announcement. So while that stands, only messages can be waiting.
      const hasNews = !queue.host.staysSet(1);
      // Ahead of the look, since news that came before woke nobody.
      if (hasNews) queue.host.announce();
      workers.alive.forEach(takeMessages);
      if (hasNews) this.#collect();
      if (!this.#startsWhileBlocked || takeWaiting === undefined) this.#checkReachable(job);
      job.listener?.deliver();
      // Reading it is what makes the signal of an outer job abort.
      void job.signal?.aborted;
      if (job.state >= State.Abandoned) break;
      if (job.state < State.Running) workers.alive.forEach(serveCalls);
      workers.alive.forEach(releaseBacklogs);
      while (spin.goesOn() && queue.host.staysSet(LOOKS));
      if (spin.isOn) continue;

      const time = now();
      const checkAt = this.#checkedAt + this.#checkInterval;
      // It does not sleep if any of the steps below is due.
      queue.host.block(Math.min(deadline, timers.nextDue, checkAt) - time);
      if (time >= timers.nextDue) timers.fireDue(time);
      if (time >= checkAt) this.#lookForEnds(time);
      if (time >= deadline) {
        deadline = Infinity;
        cancellation.expire(job, restack(cancellation.timeoutOf(job), callSite(entry)));
      }
    }
    spin.end();
  }

  /** Gives `job` up if it could only go on through the event loop. */
  #checkReachable(job: Job): void {
    if (job.state < State.Running && !this.#canStart(job)) this.#cancellation.giveUp(job, cannotStart());
    if (takeWaiting === undefined && (job.worker as WorkerHandle | undefined)?.hasMessages)
      this.#cancellation.giveUp(job, cannotReceive(job));
  }

  get #checkInterval(): number {
    const { alive } = this.#workers;
    const isEnding = ({ isDismissed, lastWords, ending, isStuck }: WorkerHandle): boolean =>
      !isStuck && (isDismissed || (lastWords ?? ending) !== undefined);
    return [...alive.values()].some(isEnding) ? ENDING_INTERVAL : CHECK_INTERVAL;
  }

  #lookForEnds(time: number): void {
    this.#checkedAt = time;
    for (const worker of [...this.#workers.alive.values()]) worker.lookForEnd();
  }
}
