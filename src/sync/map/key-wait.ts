import { show } from '../support/arguments/checks.js';
import type { SharedView } from '../support/memory/atomics.js';
import { type Subject, subjectOf } from '../threads/status.js';
import type { Threads } from '../threads/thread-table.js';
import { COMPETES, PENDING, type Place, REJOIN, Waiter, type WaitTarget, type Word } from '../waiting/waiter.js';
import type { MapKey } from './key.js';
import type { KeyWaiter } from './key-locks.js';
import { FIRST_NODE } from './layout.js';
import type { Store } from './store.js';

/** A wait for a key. `use` gets the key's node, locked, and must unlock it or hand it on. */
export function keyWaiter<T>(store: Store, key: MapKey, use: (node: number) => T): Waiter<T> {
  return new Waiter(COMPETES, (waiter) => {
    const node = store.take(key, waiter);
    return node === 0 ? PENDING : use(node);
  });
}

/** Takes a place in the queue of `node`, for the target with `id`. */
export function joinNode(store: Store, node: number, id: string, waiter: KeyWaiter, blocks: boolean): Place {
  const queue = store.locks.queueOf(node);
  if (!blocks) queue.id = id;
  return new KeyPlace(store, node, queue.join(waiter, blocks));
}

/** What a wait that failed says of `node`, which may be 0. `part` comes before the key. */
export function subjectAt({ region, locks }: Store, node: number, part: string, key: MapKey): Subject {
  const holder = node === 0 ? 0 : locks.holderOf(node);
  return { ...subjectOf(region, new Map(holder === 0 ? [] : [[holder, 1]]), key), part: `${part} ${show(key)}` };
}

/** Where to wait for a key: in the queue of whichever node it has. */
export class KeyTarget implements WaitTarget {
  readonly id: string;
  readonly threads: Threads;
  readonly #store: Store;
  readonly #key: MapKey;

  constructor(store: Store, key: MapKey) {
    this.id = `${store.region.descriptor.id}/${typeof key} ${key}`;
    this.threads = store.region.threads;
    this.#store = store;
    this.#key = key;
  }

  join(waiter: KeyWaiter, blocks: boolean): Place {
    const node = waiter.node || this.#store.nodeOf(this.#key) || FIRST_NODE;
    return joinNode(this.#store, node, this.id, waiter, blocks);
  }

  subject(): Subject {
    return subjectAt(this.#store, this.#store.nodeOf(this.#key), 'key', this.#key);
  }
}

/**
 * A wait begins at a guess, and moves to where an attempt has failed. Once it is in the queue of the node on which an
 * attempt then fails, that node keeps its key for as long as the waiter sleeps.
 */
class KeyPlace implements Place {
  readonly view: SharedView;
  readonly index: number;
  wasWoken = false;
  isFront = false;
  readonly #store: Store;
  readonly #node: number;
  readonly #place: Place;

  constructor(store: Store, node: number, place: Place) {
    this.view = place.view;
    this.index = place.index;
    this.#store = store;
    this.#node = node;
    this.#place = place;
  }

  prepare(): Word {
    const seen = this.#place.prepare();
    ({ wasWoken: this.wasWoken, isFront: this.isFront } = this.#place);
    return seen;
  }

  noteArrival(waiter: Waiter): void {
    this.#place.noteArrival?.(waiter);
  }

  beforeSleep(waiter: Waiter): number {
    return (waiter as KeyWaiter).node === this.#node ? this.#place.beforeSleep(waiter) : REJOIN;
  }

  leave(): void {
    this.#place.leave();
    // We may have been all that kept an absent key's node.
    this.#store.locks.reclaim(this.#node);
  }
}
