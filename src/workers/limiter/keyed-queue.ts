import type { Rate } from '../../sync/support/arguments/rates.js';
import { fakeTimers, MAX_DELAY } from '../../sync/support/time/user-clock.js';
import { Heap } from '../heap.js';
import { PriorityQueue } from '../priority-queue.js';
import { warnOfFreshKey } from './key-warnings.js';
import { RateWindow } from './rate-window.js';
import type { Task } from './task.js';

/** Keys without tasks are looked at so often in an interval, to forget those whose windows are empty. */
const SWEEPS = 4;
/** A busy thread runs no timer, so they are also looked at whenever their number has doubled, from this on. */
const FIRST_SWEEP = 256;

/** A task that has had to step aside for its key. It stands in a heap, which puts one that comes back in its old place. */
interface Deferred {
  readonly task: Task;
  /** Counts up in the order in which tasks first stepped aside, which within one priority is that of their arrival. */
  readonly order: number;
  /** The parked tasks of its key, or the returned ones. */
  heap: Heap<Deferred>;
  index: number;
}

function goesBefore(one: Deferred, other: Deferred): boolean {
  const [mine, theirs] = [one.task.priority, other.task.priority];
  return mine === theirs ? one.order < other.order : mine > theirs;
}

function move(deferred: Deferred, heap: Heap<Deferred>): void {
  deferred.heap.remove(deferred);
  deferred.heap = heap;
  heap.add(deferred);
}

/** A key that has running or parked tasks, or recent starts. */
interface KeyState {
  running: number;
  parked: Heap<Deferred> | undefined;
  window: RateWindow | undefined;
}

/**
 * A limiter's queue, whose first task is the first one whose key has room. A task that comes to the front while its key
 * is full is parked with that key. Whenever the key may have room, its first parked task returns to its old place.
 */
export class KeyedQueue {
  readonly rate: Rate | undefined;
  /** Called when time has made room for a key. */
  onRoom: (() => void) | undefined;
  readonly #perKey: number;
  /** Within one priority, these all arrived after the deferred ones. */
  readonly #fresh = new PriorityQueue<Task>();
  readonly #returned = new Heap(goesBefore);
  readonly #deferred = new Map<Task, Deferred>();
  readonly #keys = new Map<unknown, KeyState>();
  /** The keys that are only kept for their recent starts, in the order in which their last tasks ended. */
  readonly #resting = new Map<unknown, RateWindow>();
  #sweepAtSize = FIRST_SWEEP;
  /** Whose timer will sweep: a test's fake timers, or `true` for the real ones. */
  #sweeper: unknown;
  #order = 0;

  constructor(perKey: number, rate: Rate | undefined) {
    this.#perKey = perKey;
    this.rate = rate;
  }

  get size(): number {
    return this.#fresh.size + this.#deferred.size;
  }

  /** Whether `task` is queued, but has had to step aside for its key. */
  hasDeferred(task: Task): boolean {
    return this.#deferred.has(task);
  }

  push(task: Task, priority: number): void {
    this.#fresh.push(task, priority);
  }

  peek(): Task | undefined {
    for (;;) {
      const fresh = this.#fresh.peek();
      const returned = this.#deferred.size === 0 ? undefined : this.#returned.items.at(0)?.task;
      const task = returned === undefined || (fresh && fresh.priority > returned.priority) ? fresh : returned;
      const state = task?.key === undefined ? undefined : this.#keys.get(task.key);
      if (task === undefined || state === undefined) return task;
      if (state.running < this.#perKey && (state.window === undefined || this.#fitsRate(task, state))) return task;
      this.#park(task, state);
    }
  }

  /** Takes out a task that will not start from here. Returns false if it was not queued. */
  remove(task: Task): boolean {
    if (!this.#take(task)) return false;
    // It may have been the one that returned for a free place of its key.
    const state = this.#keys.get(task.key);
    if (state !== undefined) this.#release(task.key, state);
    return true;
  }

  /** Takes out a task that `peek` has given since the last start, and which now counts as running. */
  start(task: Task): void {
    this.#take(task);
    const { key } = task;
    if (key === undefined) return;
    const state = this.#keys.get(key) ?? this.#add(key);
    state.running++;
    if (state.window === undefined) return;
    this.#resting.delete(key);
    state.window.reserve(task.cost);
  }

  /** The function of a task from `start` has been called, or never will be. */
  confirm({ key, cost }: Task, started: boolean): void {
    const state = this.rate === undefined || key === undefined ? undefined : this.#keys.get(key);
    if (state === undefined) return;
    state.window?.confirm(cost, started);
    this.#release(key, state);
  }

  finish(key: unknown): void {
    const state = this.#keys.get(key) as KeyState;
    state.running--;
    this.#release(key, state);
  }

  /** A paused limiter keeps no timer that would keep the thread alive. */
  setPaused(paused: boolean): void {
    if (this.rate === undefined) return;
    for (const [key, state] of this.#keys) {
      if (paused) state.window?.stopWaiting();
      else if (state.parked?.items.length) this.#release(key, state);
    }
  }

  /** The tasks that `peek` passes over. */
  parked(): Task[] {
    return [...this.#deferred.keys()];
  }

  /** A light task does not overtake a parked one that waits for more room. */
  #fitsRate(task: Task, { parked, window }: KeyState): boolean {
    const first = parked?.items.at(0);
    const own = this.#deferred.get(task)?.order ?? Infinity;
    const isBehind = first !== undefined && (first.task.priority - task.priority || own - first.order) > 0;
    return !isBehind && (window as RateWindow).hasRoom(task.cost);
  }

  #add(key: unknown): KeyState {
    if ((typeof key === 'object' || typeof key === 'function') && key !== null) warnOfFreshKey(key, this.#keys.keys());
    const state: KeyState = { running: 0, parked: undefined, window: undefined };
    if (this.rate !== undefined) state.window = this.#windowFor(key, state, this.rate);
    this.#keys.set(key, state);
    return state;
  }

  #windowFor(key: unknown, state: KeyState, rate: Rate): RateWindow {
    return new RateWindow(rate, () => {
      if (this.#keys.get(key) === state) this.#release(key, state);
      this.onRoom?.();
    });
  }

  #take(task: Task): boolean {
    if (this.#fresh.remove(task)) return true;
    const deferred = this.#deferred.get(task);
    deferred?.heap.remove(deferred);
    return this.#deferred.delete(task);
  }

  #park(task: Task, state: KeyState): void {
    state.parked ??= new Heap(goesBefore);
    const returned = this.#deferred.get(task);
    if (returned === undefined) {
      const deferred = { task, order: this.#order++, heap: state.parked, index: 0 };
      this.#fresh.remove(task);
      this.#deferred.set(task, deferred);
      state.parked.add(deferred);
    } else move(returned, state.parked);
    if (state.window !== undefined) this.#resting.delete(task.key);
  }

  #release(key: unknown, state: KeyState): void {
    const { parked, window } = state;
    const first = state.running < this.#perKey ? parked?.items.at(0) : undefined;
    if (first !== undefined) move(first, this.#returned);
    if (parked?.items.length) return;
    window?.stopWaiting();
    if (state.running > 0) return;
    if (window === undefined) this.#keys.delete(key);
    else this.#rest(key, window);
  }

  #rest(key: unknown, window: RateWindow): void {
    this.#resting.set(key, window);
    if (this.#resting.size >= this.#sweepAtSize) this.#sweep();
    this.#sweepLater(window.rate);
  }

  #sweepLater(rate: Rate): void {
    const sweeper = fakeTimers() ?? true;
    if (sweeper === this.#sweeper) return;
    this.#sweeper = sweeper;
    const sweep = (): void => {
      if (sweeper === this.#sweeper) this.#sweeper = undefined;
      this.#sweep();
      if (this.#resting.size > 0) this.#sweepLater(rate);
    };
    const timer: { unref?(): void } = setTimeout(sweep, Math.min(rate.interval / SWEEPS, MAX_DELAY));
    timer.unref?.();
  }

  #sweep(): void {
    for (const [key, window] of this.#resting) {
      if (!window.isEmpty) break;
      this.#resting.delete(key);
      this.#keys.delete(key);
    }
    this.#sweepAtSize = Math.max(2 * this.#resting.size, FIRST_SWEEP);
  }
}
