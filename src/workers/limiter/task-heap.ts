import type { Task } from './task.js';

/** A task that has had to step aside for its key. */
export interface Deferred {
  readonly task: Task;
  /** Counts up in the order in which tasks first stepped aside, which within one priority is that of their arrival. */
  readonly order: number;
  heap: TaskHeap | undefined;
  index: number;
}

function goesBefore(one: Deferred, other: Deferred): boolean {
  const [mine, theirs] = [one.task.priority, other.task.priority];
  return mine === theirs ? one.order < other.order : mine > theirs;
}

/** A binary heap with the task that goes first on top. Unlike a queue, it puts a task that comes back in its old place. */
export class TaskHeap {
  readonly items: Deferred[] = [];

  add(item: Deferred): void {
    item.heap = this;
    this.#place(item, this.items.push(item) - 1);
  }

  remove(item: Deferred): void {
    const last = this.items.pop() as Deferred;
    if (last !== item) this.#place(last, item.index);
    item.heap = undefined;
  }

  /** Fills the hole at `hole` with `item`, and moves it up or down to where it belongs. */
  #place(item: Deferred, hole: number): void {
    const { items } = this;
    for (let at = hole; ; ) {
      let other = (at - 1) >> 1;
      if (at === 0 || !goesBefore(item, items[other])) {
        other = 2 * at + 1;
        if (other + 1 < items.length && goesBefore(items[other + 1], items[other])) other++;
        if (other >= items.length || !goesBefore(items[other], item)) {
          items[at] = item;
          item.index = at;
          return;
        }
      }
      items[at] = items[other];
      items[at].index = at;
      at = other;
    }
  }
}
