import { afterUnlessIdle, now } from '../../sync/support/clock.js';
import { WorkerCrashedError } from '../../sync/support/errors.js';
import { BUNDLER_RECIPE } from '../runtime/recipes.js';
import type { Ending, Launch } from '../runtime/thread-types.js';
import type { Board } from './board.js';
import { Member, type MemberEvents } from './member.js';
import { ASLEEP, DISMISSED, LOOKING, STARTING } from './seat.js';

/** How long (ms) a worker may stay for the sake of console output that nobody takes. */
const OUTPUT_PATIENCE = 1000;
/** Nobody announces that the last waiting job has started, so an overdue worker is looked at again after this (ms). */
const RECHECK = 50;
/** Worker numbers wrap at this mask, to fit a slot of the board. */
const NUMBER_MASK = 0x0fff_ffff;

/** A pool's workers: started on demand, woken for jobs, and retired when idle. */
export class Crew {
  /** Those that can take jobs. */
  readonly active: Member[] = [];
  /** Those and the ones on their way out, by number. */
  readonly alive: Map<number, Member> = new Map();

  readonly #size: number;
  readonly #idleTimeout: number;
  readonly #create: (number: number) => Member;
  readonly #onTimer: () => void;
  #lastNumber = 0;
  #isGrowing = false;
  /** How many workers in a row have ended without starting a job, and the last reason. */
  #falseStarts = 0;
  #startError: unknown;
  #cancelTimer: (() => void) | undefined;
  #timerDue = Infinity;

  constructor(
    size: number,
    idleTimeout: number,
    board: Board,
    launch: Launch,
    events: MemberEvents,
    onTimer: () => void,
  ) {
    this.#size = size;
    this.#idleTimeout = idleTimeout;
    this.#create = (number) => new Member(number, board, launch, events);
    this.#onTimer = onTimer;
  }

  /**
   * Starts workers until there is one for each of `demand` jobs. If there is none and none can be started, returns the
   * reason, for the waiting jobs; a later job gets a new try.
   */
  grow(demand: number): { error: unknown } | undefined {
    // A source function may call the pool, and the worker that it is creating is not counted yet.
    if (this.#isGrowing) return undefined;
    // Room for every worker to be killed while it starts, and for two more.
    const limit = this.#size + 2;
    while (this.active.length < Math.min(demand, this.#size) && this.#falseStarts < limit) {
      this.#lastNumber = (this.#lastNumber + 1) & NUMBER_MASK;
      this.#isGrowing = true;
      try {
        const member = this.#create(this.#lastNumber);
        this.active.push(member);
        this.alive.set(member.number, member);
      } catch (error) {
        this.#falseStarts = Infinity;
        this.#startError = error;
      }
      this.#isGrowing = false;
    }
    if (this.#falseStarts < limit || (demand > 0 && this.active.length > 0)) return undefined;
    this.#falseStarts = 0;
    return demand > 0 ? { error: this.#startError } : undefined;
  }

  /** Makes sure that `jobs` workers, or all free ones, will look at the board. */
  rouse(jobs: number): void {
    let wanted = jobs;
    for (const { seat } of this.active) if (seat.status === LOOKING && --wanted <= 0) return;
    // One that we find LOOKING now may be one that we counted, so only a sleeper counts here.
    for (const { seat } of this.active) if (seat.status === ASLEEP && seat.rouse(ASLEEP) && --wanted <= 0) return;
  }

  /** Moves a free worker to `status`, leaving `reserved` others free. One that is awake is best, one still starting worst. */
  engage(status: number, reserved: number): Member | undefined {
    let free = 0;
    for (const { seat } of this.active) if (seat.status <= ASLEEP) free++;
    if (free <= reserved) return undefined;
    // LOOKING twice, because a worker can turn from either of the others to it while we go through them.
    for (const state of [LOOKING, ASLEEP, STARTING, LOOKING, ASLEEP]) {
      const member = this.active.find(({ seat }) => seat.change(state, status));
      if (member !== undefined) return member;
    }
    return undefined;
  }

  /** How many workers have loaded their module and have no job. */
  get readyAndFree(): number {
    let count = 0;
    for (const { seat } of this.active) if (seat.status <= ASLEEP && seat.isReady) count++;
    return count;
  }

  /** Ends a worker if its status is still `from`. */
  dismiss(member: Member, from: number): boolean {
    if (!member.seat.change(from, DISMISSED)) return false;
    member.isDismissed = true;
    // Its replacement gets a try at once, or an earlier failure to start would fail every waiting job.
    if (member.hasUsedAJob) this.#falseStarts = 0;
    this.#deactivate(member);
    member.terminate();
    return true;
  }

  dismissAll(): void {
    for (const member of [...this.active]) while (!this.dismiss(member, member.seat.status));
    this.#stopTimer();
  }

  /** Forgets a worker that has ended. */
  remove(member: Member, { description, cause }: Ending): void {
    this.#deactivate(member);
    this.alive.delete(member.number);
    if (member.hasUsedAJob) {
      this.#falseStarts = 0;
    } else if (!member.isDismissed) {
      this.#falseStarts += member.cannotLoad ? Infinity : 1;
      const hint = member.cannotLoad
        ? ''
        : `, before it ran any job (does its module load, and call expose() if it must? With a bundler, ${BUNDLER_RECIPE})`;
      this.#startError = new WorkerCrashedError(`a worker ${description}${hint}`, { cause });
    }
  }

  /**
   * Retires the workers that have been idle long enough, or all idle ones if `atOnce`, and sees to it that the timer
   * fires for the rest. While `jobsWait`, none retires. Returns whether some worker still has output to deliver.
   */
  retireIdle(atOnce: boolean, jobsWait: boolean): boolean {
    const time = now();
    let due = Infinity;
    let hasOutput = false;
    for (let at = this.active.length - 1; at >= 0; at--) {
      const member = this.active[at];
      if (member.owed > 0) continue;
      const isFlushing = member.seat.hasOutput && time < member.lastBusyAt + OUTPUT_PATIENCE;
      hasOutput ||= isFlushing;
      const stay = atOnce ? -Infinity : this.#idleTimeout;
      const retireAt = member.lastBusyAt + (isFlushing ? OUTPUT_PATIENCE : stay);
      if (jobsWait) due = Math.min(due, Math.max(retireAt, time + RECHECK));
      else if (time < retireAt) due = Math.min(due, retireAt);
      // With no job waiting or owed, whatever its status says, it has none.
      else while (!this.dismiss(member, member.seat.status));
    }
    if (this.active.length === 0) this.#stopTimer();
    else if (due < this.#timerDue) this.#startTimer(due, due - time);
    return hasOutput;
  }

  #startTimer(due: number, delay: number): void {
    this.#stopTimer();
    this.#timerDue = due;
    this.#cancelTimer = afterUnlessIdle(delay, () => {
      this.#stopTimer();
      this.#onTimer();
    });
  }

  #stopTimer(): void {
    this.#cancelTimer?.();
    this.#cancelTimer = undefined;
    this.#timerDue = Infinity;
  }

  #deactivate(member: Member): void {
    const at = this.active.indexOf(member);
    if (at >= 0) this.active.splice(at, 1);
  }
}
