import { notifyAll, type SharedView } from '../support/atomics.js';
import { show } from '../support/checks.js';
import { subjectOf } from '../threads/status.js';
import type { Subject } from '../waiting/timed-out.js';
import { Contender } from '../waiting/turnstile.js';
import { type Need, type Parking, type ParkingSpot, PENDING } from '../waiting/waiter.js';
import type { MapKey } from './key.js';
import type { KeyContender } from './key-locks.js';
import { FIRST_NODE } from './layout.js';
import type { Store } from './store.js';

/** A wait for a key. `use` gets the key's node, locked, and must unlock it or hand it on. */
export class KeyWaiter<T> extends Contender<T> {
  /** The node at which its last attempt failed, or 0. */
  node = 0;

  constructor(store: Store, key: MapKey, use: (node: number) => T) {
    // Any turnstile will do until an attempt has found the key's.
    super(store.locks.turnstileOf(FIRST_NODE), 0, (self) => {
      const node = store.take(key, self as KeyContender);
      return node === 0 ? PENDING : use(node);
    });
  }
}

/** Where to wait for a key: in the line of whichever node it has. */
export class KeySpot implements ParkingSpot {
  readonly key: string;
  readonly #store: Store;
  readonly #mapKey: MapKey;

  constructor(store: Store, mapKey: MapKey) {
    this.key = `${store.region.descriptor.id}/${typeof mapKey} ${mapKey}`;
    this.#store = store;
    this.#mapKey = mapKey;
  }

  park(need: Need, blocks: boolean): Parking {
    return new KeyParking(this.#store, this.#store.nodeOf(this.#mapKey) || FIRST_NODE, this.key, need, blocks);
  }

  subject(): Subject {
    const { region, locks } = this.#store;
    const node = this.#store.nodeOf(this.#mapKey);
    const holder = node === 0 ? 0 : locks.holderOf(node);
    const subject = subjectOf(region, new Map(holder === 0 ? [] : [[holder, 1]]), this.#mapKey);
    return { ...subject, part: `key ${show(this.#mapKey)}` };
  }
}

/**
 * It begins at a guess, and moves to where an attempt has failed. Once it is in the line of the node on which an attempt
 * then fails, that node keeps its key for as long as the waiter sleeps.
 */
class KeyParking implements Parking {
  readonly #store: Store;
  readonly #queueKey: string;
  readonly #blocks: boolean;
  #node: number;
  #place: Parking;

  constructor(store: Store, node: number, queueKey: string, need: Need, blocks: boolean) {
    this.#store = store;
    this.#queueKey = queueKey;
    this.#blocks = blocks;
    this.#node = node;
    this.#place = this.#join(need);
  }

  get view(): SharedView {
    return this.#place.view;
  }

  get index(): number {
    return this.#place.index;
  }

  get hasNews(): boolean {
    return this.#place.hasNews;
  }

  arm(): number {
    return this.#place.arm();
  }

  rest(need: Need): number {
    const { node } = need as KeyContender;
    if (node === this.#node) return this.#place.rest(need);
    // This ends a native async wait on the old place.
    if (!this.#blocks) notifyAll(this.view, this.index);
    this.leave();
    this.#node = node;
    this.#place = this.#join(need);
    return 0;
  }

  leave(): void {
    this.#place.leave();
    // We may have been all that kept an absent key's node.
    this.#store.locks.reclaim(this.#node);
  }

  #join(need: Need): Parking {
    const { line } = this.#store.locks.turnstileOf(this.#node);
    if (!this.#blocks) line.key = this.#queueKey;
    return line.park(need, this.#blocks);
  }
}
