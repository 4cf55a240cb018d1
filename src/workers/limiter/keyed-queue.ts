import { PriorityQueue } from '../priority-queue.js';
import { warnOfFreshKey } from './key-warnings.js';
import type { Task } from './task.js';
import { type Deferred, TaskHeap } from './task-heap.js';

/** A key that has running or parked tasks. */
interface KeyState {
  running: number;
  parked: TaskHeap | undefined;
}

/**
 * A limiter's queue, whose first task is the first one whose key has room. A task that comes to the front while its key
 * is full is parked with that key. Whenever the key may have room, its first parked task returns to its old place.
 */
export class KeyedQueue {
  readonly #perKey: number;
  /** Within one priority, these all arrived after the deferred ones. */
  readonly #fresh = new PriorityQueue<Task>();
  readonly #returned = new TaskHeap();
  readonly #deferred = new Map<Task, Deferred>();
  readonly #keys = new Map<unknown, KeyState>();
  #order = 0;

  constructor(perKey: number) {
    this.#perKey = perKey;
  }

  get size(): number {
    return this.#fresh.size + this.#deferred.size;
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
      if (state === undefined || state.running < this.#perKey) return task;
      this.#park(task as Task, state);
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

  /** Takes out the first task, which now counts as running. */
  start(task: Task): void {
    this.#take(task);
    const { key } = task;
    if (key === undefined) return;
    const state = this.#keys.get(key);
    if (state === undefined && (typeof key === 'object' || typeof key === 'function') && key !== null) {
      warnOfFreshKey(key, this.#keys.keys());
    }
    if (state === undefined) this.#keys.set(key, { running: 1, parked: undefined });
    else state.running++;
  }

  finish(key: unknown): void {
    const state = this.#keys.get(key) as KeyState;
    state.running--;
    this.#release(key, state);
  }

  /** The tasks that `peek` passes over. */
  parked(): Task[] {
    return [...this.#deferred.keys()];
  }

  #take(task: Task): boolean {
    if (this.#fresh.remove(task)) return true;
    const deferred = this.#deferred.get(task);
    deferred?.heap?.remove(deferred);
    return this.#deferred.delete(task);
  }

  #park(task: Task, state: KeyState): void {
    let deferred = this.#deferred.get(task);
    if (deferred === undefined) {
      this.#fresh.remove(task);
      deferred = { task, order: this.#order++, heap: undefined, index: 0 };
      this.#deferred.set(task, deferred);
    } else this.#returned.remove(deferred);
    state.parked ??= new TaskHeap();
    state.parked.add(deferred);
  }

  #release(key: unknown, state: KeyState): void {
    const first = state.running < this.#perKey ? state.parked?.items.at(0) : undefined;
    if (first !== undefined) {
      state.parked?.remove(first);
      this.#returned.add(first);
    }
    if (state.running === 0 && !state.parked?.items.length) this.#keys.delete(key);
  }
}
