import type { Lease, PermitSource } from '../../sync/support/arguments/options.js';
import { type Rate, type RateSource, tooCostly } from '../../sync/support/arguments/rates.js';
import { QueueFullError } from '../../sync/support/errors/errors.js';
import { PriorityQueue } from '../priority-queue.js';
import type { TaskSet } from '../task-set.js';
import type { Watchers } from '../watchers.js';
import { warnOfUnusedKey } from './key-warnings.js';
import type { KeyedQueue } from './keyed-queue.js';
import { countOf } from './own-rates.js';
import { RateWindow } from './rate-window.js';
import { isRateSource, type Settings } from './settings.js';
import { exceedsTotal, giveBack, SourceRequest } from './source-request.js';
import { noteBacklog } from './stuck-warning.js';
import { SupervisedTask, type Supervisor, type Terms } from './supervised-task.js';
import { type AnyFunction, PlainTask, type Task } from './task.js';

const USUAL_TERMS: Terms = {
  weight: 1,
  cost: 1,
  priority: 0,
  timeout: Infinity,
  queueTimeout: Infinity,
  key: undefined,
  signal: undefined,
  site: undefined,
};

/**
 * Decides which task starts when. The first in the queue whose key has room needs a limiter that is not paused, a slot,
 * and room in a plain rate. Only then are sources asked for permits and a shared rate, so that nothing waits on a grant.
 */
export class Scheduler implements Supervisor {
  readonly maxQueue: number;
  readonly where: string;
  /** The callers of `onRoom`, once there has been one. */
  roomWatchers: Watchers | undefined;
  readonly #queue: PriorityQueue<Task> | KeyedQueue;
  /** The queue again, if the limiter has `perKey`. */
  readonly #keys: KeyedQueue | undefined;
  readonly #source: PermitSource | undefined;
  /** The rate is one of these two, or neither. */
  #rate: RateWindow | undefined;
  #rateSource: RateSource | undefined;
  /** If there is a source of either kind. */
  #request: SourceRequest | undefined;
  /** Tasks heavier than the source's total. Each waits for it to grow outside the queue, where it blocks nobody. */
  #oversized: Map<Task, SourceRequest> | undefined;
  /** Tasks whose weight the source has granted once, whatever its total says, and which are not set aside again. */
  #proven: WeakSet<Task> | undefined;
  /** The waiting tasks of a `map` or `stream`, if there is a `maxQueue`. Their own window bounds them instead. */
  #uncounted: Set<Task> | undefined;
  #concurrency: number;
  #activeCount = 0;
  #activeWeight = 0;
  /** Tasks that have a slot and whose functions are about to be called, which no later task may overtake. */
  #unstarted = 0;
  /** Withdrawn requests, and permits on their way back, that belong to no task. */
  #cleanUps = 0;
  #paused = false;
  /** Whether tasks wait behind running ones, as `noteBacklog` was last told. */
  #hasBacklog = false;
  #idle: Promise<void> | undefined;
  #resolveIdle: (() => void) | undefined;

  constructor(
    {
      concurrency,
      permits,
      rate,
      maxQueue,
      where,
    }: Omit<Settings, 'perKey' | 'ratePerKey' | 'rejectOnClear' | 'trace'>,
    keys?: KeyedQueue,
  ) {
    this.where = where;
    this.maxQueue = maxQueue;
    this.#queue = keys ?? new PriorityQueue();
    this.#keys = keys;
    this.#concurrency = concurrency;
    this.#source = permits;
    if (keys !== undefined) keys.onRoom = () => this.#advance();
    if (permits !== undefined || rate !== undefined) this.#useRate(rate);
  }

  get rate(): Rate | RateSource | undefined {
    return this.#rateSource ?? this.#rate?.rate;
  }

  set rate(rate: Rate | RateSource | undefined) {
    if (rate === this.rate) return;
    this.#useRate(rate);
    this.#advance();
  }

  get activeCount(): number {
    return this.#activeCount;
  }

  get pendingCount(): number {
    return this.#queue.size + (this.#oversized?.size ?? 0);
  }

  get concurrency(): number {
    return this.#concurrency;
  }

  set concurrency(concurrency: number) {
    this.#concurrency = concurrency;
    // As in p-limit, the counts change a microtask later.
    void Promise.resolve().then(() => this.#advance());
  }

  /** Whether a task of the usual weight would be accepted. With a `maxQueue` above 0, so would any other. */
  get hasRoom(): boolean {
    if (this.maxQueue > 0) return this.#counted < this.maxQueue;
    const hasSlot = !this.#paused && this.#queue.peek() === undefined && this.#activeWeight < this.#concurrency;
    return hasSlot && (this.#rate?.hasRoom(1) ?? true);
  }

  /** Queues `fn(...args)` on the usual terms. */
  call(fn: AnyFunction, args: unknown[] | undefined): Promise<unknown> {
    if (this.#request !== undefined || this.#rate !== undefined) return this.#callSupervised(fn, args ?? []);
    const task = new PlainTask(fn, args, this.#finishPlain);
    this.#queue.push(task, 0);
    if (this.#activeWeight < this.#concurrency) this.#advance();
    else if (!this.#hasBacklog) this.#checkBacklog();
    if (this.maxQueue !== Infinity) this.#refuseIfFull(task);
    return task.promise;
  }

  /** `index` is the task's position in `set`, if it belongs to a group, a `map` or a `stream`. */
  run(
    fn: (task: SupervisedTask) => unknown,
    terms: Terms = USUAL_TERMS,
    set?: TaskSet<SupervisedTask>,
    index = 0,
  ): Promise<unknown> {
    if (terms.weight > this.#concurrency) throw this.#tooHeavy(terms.weight);
    const keyRate = terms.key === undefined ? undefined : this.#keys?.rate;
    const sharedCount = terms.cost > 1 && this.#rateSource !== undefined ? countOf(this.#rateSource) : Infinity;
    const most = Math.min(this.#rate?.rate.count ?? sharedCount, keyRate?.count ?? Infinity);
    if (terms.cost > most) throw tooCostly(terms.cost, most);
    const task = new SupervisedTask(this, fn, terms, set, index);
    const isStreamed = set !== undefined && set.reach !== 'all';
    this.#queue.push(task, task.priority);
    if (terms.key !== undefined && this.#keys === undefined) warnOfUnusedKey();
    if (isStreamed && this.maxQueue !== Infinity) this.#uncounted = (this.#uncounted ?? new Set<Task>()).add(task);
    this.#advance();
    if (!isStreamed && this.maxQueue !== Infinity) this.#refuseIfFull(task);
    if (terms.queueTimeout !== Infinity) task.limitWait(terms.queueTimeout);
    return task.promise;
  }

  /** Hands every waiting task to `drop`, which must reject or abandon it. */
  clear(drop: (task: Task) => void): void {
    this.#recallOversized();
    this.#uncounted?.clear();
    for (let task = this.#shift(); task !== undefined; task = this.#shift()) drop(task);
    for (const task of this.#keys?.parked() ?? []) if (this.#queue.remove(task)) drop(task);
    this.#advance();
  }

  setPaused(paused: boolean): void {
    this.#paused = paused;
    if (paused) this.#recallOversized();
    this.#keys?.setPaused(paused);
    this.#advance();
  }

  onIdle(): Promise<void> {
    if (this.#isIdle) return Promise.resolve();
    this.#idle ??= new Promise((resolve) => {
      this.#resolveIdle = resolve;
    });
    return this.#idle;
  }

  withdraw(task: Task): void {
    this.#uncounted?.delete(task);
    if (!this.#queue.remove(task)) this.#endOversized(task);
    this.#advance();
  }

  confirmStart(task: Task, started: boolean): void {
    if (this.#rate === undefined && this.#keys?.rate === undefined) return;
    this.#rate?.confirm(task.cost, started);
    this.#keys?.confirm(task, started);
    this.#advance();
  }

  finish(weight: number, key?: unknown): void {
    if (key !== undefined) this.#keys?.finish(key);
    this.#activeCount--;
    this.#activeWeight -= weight;
    this.#advance();
  }

  /** For a change that the scheduler has not made itself. */
  refresh(): void {
    this.#advance();
  }

  #useRate(rate: Rate | RateSource | undefined): void {
    const source = isRateSource(rate) ? rate : undefined;
    if (rate === undefined || source !== undefined) {
      this.#rate?.stopWaiting();
      this.#rate = undefined;
    } else if (this.#rate === undefined) this.#rate = new RateWindow(rate as Rate, () => this.#advance());
    else this.#rate.rate = rate as Rate;

    if (this.#request !== undefined && source === this.#rateSource) return;
    this.#request?.want(undefined);
    this.#rateSource = source;
    this.#request =
      (this.#source ?? source) &&
      new SourceRequest(this.#source, source, {
        granted: (lease, task) => this.#granted(lease, task),
        refused: (error, task) => this.#refuse(task, error),
        recalled: () => this.#advance(),
        waitUntil: (cleanUp) => this.#waitUntil(cleanUp),
      });
  }

  get #counted(): number {
    return this.pendingCount - (this.#uncounted?.size ?? 0);
  }

  /** Rejects the new `task` if it has to wait, and that makes too many. */
  #refuseIfFull(task: Task): void {
    const { maxQueue } = this;
    // One that only lacks a source's answer may be about to get it.
    const limit = maxQueue + (this.#request !== undefined && this.#ready() === task ? 1 : 0);
    if (this.#counted <= limit || !(this.#queue.remove(task) || this.#oversized?.has(task))) return;
    this.#refuse(task, new QueueFullError(`the limiter's queue is full: it takes ${maxQueue} waiting tasks`));
  }

  #refuse(task: Task, error: unknown): void {
    task.reject(error);
    this.withdraw(task);
  }

  #shift(): Task | undefined {
    const task = this.#queue.peek();
    if (task === undefined) return undefined;
    this.#queue.remove(task);
    this.#uncounted?.delete(task);
    return task;
  }

  /** Apart from `call`, where this closure would cost every plain task a context. */
  #callSupervised(fn: AnyFunction, args: unknown[]): Promise<unknown> {
    return this.run(() => fn(...args));
  }

  readonly #finishPlain = (): void => {
    // The usual case in a burst: the slot passes straight on, and no count changes.
    const task = this.#queue.peek();
    if (
      task instanceof PlainTask &&
      this.#activeWeight === this.#concurrency &&
      !this.#paused &&
      this.#unstarted === 0 &&
      this.#rate === undefined &&
      this.#request === undefined
    ) {
      this.#queue.remove(task);
      if (this.#queue.size === 0) this.#checkBacklog();
      task.start();
      this.roomWatchers?.check();
    } else this.finish(1);
  };

  get #isIdle(): boolean {
    return this.#activeCount === 0 && this.pendingCount === 0 && this.#cleanUps === 0;
  }

  #waitUntil(cleanUp: Promise<unknown>): void {
    this.#cleanUps++;
    const end = (): void => {
      this.#cleanUps--;
      this.#advance();
    };
    cleanUp.then(end, end);
  }

  /** Brings everything in line with the present state. Every change ends here. */
  #advance(): void {
    if (this.#request !== undefined) this.#ask(this.#request);
    else for (let task = this.#ready(); task !== undefined; task = this.#ready()) this.#admit(task);
    this.#checkBacklog();
    if (this.#rate !== undefined && (this.#paused || this.#queue.size === 0)) this.#rate.stopWaiting();
    this.roomWatchers?.check();
    if (this.#idle !== undefined && this.#isIdle) {
      this.#resolveIdle?.();
      this.#idle = undefined;
    }
  }

  #checkBacklog(): void {
    const hasBacklog = this.#queue.size > 0 && this.#activeCount > 0 && !this.#paused;
    if (hasBacklog === this.#hasBacklog) return;
    this.#hasBacklog = hasBacklog;
    noteBacklog(hasBacklog);
  }

  #ask(request: SourceRequest): void {
    // A grant of a shared rate would go stale while the function of the task before it runs.
    const task = this.#rateSource !== undefined && this.#unstarted > 0 ? undefined : this.#choose(request.taker);
    request.want(task);
    const { taker } = request;
    if (taker !== undefined && (this.#queue.peek()?.priority ?? -Infinity) > taker.priority) request.recall();
  }

  /**
   * The task that the sources' next answer is for. A `taker` keeps its request unless the first task can use it as it is.
   * No task has started since the taker was first itself, so its key still has room.
   */
  #choose(taker: Task | undefined): Task | undefined {
    const first = this.#ready();
    if (taker === undefined || this.#paused || this.#request?.isAlike(first, taker)) return first;
    const isQueued = taker.next !== undefined || this.#keys?.hasDeferred(taker);
    return isQueued && this.#activeWeight + taker.weight <= this.#concurrency ? taker : first;
  }

  /** The first task in the queue, if it lacks nothing but permits. */
  #ready(): Task | undefined {
    if (this.#paused) return undefined;
    for (let task = this.#queue.peek(); task !== undefined; task = this.#queue.peek()) {
      const { weight } = task;
      if (weight > this.#concurrency) {
        // The concurrency was lowered while the task waited.
        this.#queue.remove(task);
        task.reject(this.#tooHeavy(weight));
      } else if (this.#rate !== undefined && task.cost > this.#rate.rate.count) {
        this.#queue.remove(task);
        task.reject(tooCostly(task.cost, this.#rate.rate.count));
      } else if (this.#source !== undefined && exceedsTotal(this.#source, weight) && !this.#proven?.has(task)) {
        this.#setAside(task, this.#source);
      } else {
        return this.#activeWeight + weight <= this.#concurrency && (this.#rate?.hasRoom(task.cost) ?? true)
          ? task
          : undefined;
      }
    }
    return undefined;
  }

  #admit(task: Task, lease?: Lease): void {
    if (this.#keys === undefined) this.#queue.remove(task);
    else this.#keys.start(task);
    this.#uncounted?.delete(task);
    this.#activeCount++;
    this.#activeWeight += task.weight;
    this.#rate?.reserve(task.cost);
    task.admit(lease);
    this.#unstarted++;
    Promise.resolve().then(this.#noteStart);
    if (this.#rate !== undefined && task instanceof PlainTask) this.#confirmSoon(task);
  }

  /** For a task that was queued before the limiter had a rate, and so does not tell of its start. */
  #confirmSoon(task: Task): void {
    Promise.resolve().then(() => this.confirmStart(task, true));
  }

  readonly #noteStart = (): void => {
    this.#unstarted--;
    if (this.#rateSource !== undefined) this.#advance();
  };

  #granted(lease: Lease | undefined, asked: Task): void {
    const task = this.#choose(this.#rateSource && asked);
    if (task !== undefined && this.#request?.isAlike(task, asked)) this.#admit(task, lease);
    else this.#waitUntil(giveBack(lease));
    this.#advance();
  }

  #setAside(task: Task, source: PermitSource): void {
    const request = new SourceRequest(source, undefined, {
      // The grant only shows that the total has grown: the task still needs its turn, a slot and room in the rate.
      granted: (lease) => {
        this.#waitUntil(giveBack(lease));
        this.#proven ??= new WeakSet();
        this.#proven.add(task);
        this.#requeue(task);
        this.#advance();
      },
      refused: (error) => this.#refuse(task, error),
      waitUntil: (cleanUp) => this.#waitUntil(cleanUp),
    });
    this.#queue.remove(task);
    this.#oversized ??= new Map();
    this.#oversized.set(task, request);
    request.want(task);
  }

  #endOversized(task: Task): void {
    this.#oversized?.get(task)?.want(undefined);
    this.#oversized?.delete(task);
  }

  #requeue(task: Task): void {
    this.#endOversized(task);
    this.#queue.push(task, task.priority);
  }

  #recallOversized(): void {
    for (const task of this.#oversized?.keys() ?? []) this.#requeue(task);
  }

  #tooHeavy(weight: number): RangeError {
    return new RangeError(`weight must not be above the limiter's concurrency of ${this.#concurrency}, got ${weight}`);
  }
}
