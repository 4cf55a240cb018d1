import { wrongType } from '../sync/support/arguments/checks.js';
import { Heap } from './heap.js';

/** The two fields through which a {@link PriorityQueue} chains an item. Both are `undefined` outside a queue. */
export interface Linked {
  previous: Linked | undefined;
  next: Linked | undefined;
}

/** The items of one priority: a ring in which the level itself stands before the first and after the last. */
class Level implements Linked {
  previous: Linked = this;
  next: Linked = this;
  /** Where the level sits in the heap. */
  index = 0;

  constructor(readonly priority: number) {}
}

function isHigher(one: Level, other: Level): boolean {
  return one.priority > other.priority;
}

/**
 * Higher priority first, first in first out within one. Items carry their own links, so queueing allocates
 * nothing. Every operation is O(1), but for O(log p) when one of p priorities gains its first item or loses its last.
 */
export class PriorityQueue<T extends Linked> {
  /** Priority 0 stays out of the heap and the map, so that a queue without priorities never touches them. */
  readonly #usual = new Level(0);
  /** The other levels that have items, with the highest on top. */
  readonly #heap = new Heap(isHigher);
  #levels: Map<number, Level> | undefined;
  size = 0;

  /** Adds `item`, which must be in no queue, behind the others of its priority. */
  push(item: T, priority: number): void {
    this.#insert(item, this.#levelOf(priority).previous);
  }

  /** Adds `item`, which must be in no queue, ahead of the others of its priority. */
  unshift(item: T, priority: number): void {
    this.#insert(item, this.#levelOf(priority));
  }

  peek(): T | undefined {
    if (this.size === 0) return undefined;
    const usual = this.#usual;
    const { items } = this.#heap;
    if (items.length === 0) return usual.next as T;
    const top = items[0];
    return (top.priority > 0 || usual.next === usual ? top : usual).next as T;
  }

  /** The first item of priority 0 for which `matches` holds. */
  find(matches: (item: T) => boolean): T | undefined {
    for (let at = this.#usual.next; at !== this.#usual; at = at.next as Linked) if (matches(at as T)) return at as T;
    return undefined;
  }

  /** The items, those of one priority in their order. */
  toArray(): T[] {
    const items: T[] = [];
    for (const level of [this.#usual, ...this.#heap.items]) {
      for (let at = level.next; at !== level; at = at.next as Linked) items.push(at as T);
    }
    return items;
  }

  shift(): T | undefined {
    const item = this.peek();
    if (item !== undefined) this.remove(item);
    return item;
  }

  /** Takes `item` out, wherever it stands. Returns false if it was not queued. */
  remove(item: T): boolean {
    const { previous, next } = item;
    if (previous === undefined || next === undefined) return false;
    previous.next = next;
    next.previous = previous;
    item.previous = item.next = undefined;
    this.size--;
    if (previous === next && previous !== this.#usual) this.#removeLevel(previous as Level);
    return true;
  }

  #levelOf(priority: number): Level {
    return priority === 0 ? this.#usual : (this.#levels?.get(priority) ?? this.#addLevel(priority));
  }

  #insert(item: T, previous: Linked): void {
    const next = previous.next as Linked;
    item.previous = previous;
    item.next = next;
    previous.next = next.previous = item;
    this.size++;
  }

  #addLevel(priority: number): Level {
    const level = new Level(priority);
    this.#levels ??= new Map();
    this.#levels.set(priority, level);
    this.#heap.add(level);
    return level;
  }

  #removeLevel(level: Level): void {
    this.#levels?.delete(level.priority);
    this.#heap.remove(level);
  }
}

/** Returns the priority, 0 when `value` is left out. */
export function checkPriority(value: unknown): number {
  if (value === undefined) return 0;
  if (typeof value !== 'number') throw wrongType('priority', 'a number', value);
  if (Number.isNaN(value)) throw new RangeError('priority must be a number that can be ordered, got NaN');
  return value;
}
