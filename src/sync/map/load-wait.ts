// A wait for a load that another thread runs.
import type { Subject } from '../threads/status.js';
import type { Threads } from '../threads/thread-table.js';
import { selfDeadlock } from '../waiting/deadlocks.js';
import { type Attempt, PENDING, type Place, TAKES, Waiter, type WaitTarget } from '../waiting/waiter.js';
import type { MapKey } from './key.js';
import type { KeyWaiter } from './key-locks.js';
import { joinNode, subjectAt } from './key-wait.js';
import { hasOutcome, type Load, RUNNING } from './loads.js';
import type { Store } from './store.js';

/** The phase in which a load has ended, with a copy of its value or error if it has left one. */
export interface LoadEnd {
  phase: number;
  result?: unknown;
}

export class LoadTarget implements WaitTarget {
  /** Tells this load from all others, of any map. */
  readonly id: string;
  readonly threads: Threads;
  readonly #store: Store;
  readonly #key: MapKey;
  readonly #load: Load;

  constructor(store: Store, key: MapKey, load: Load) {
    this.id = `${store.region.descriptor.id}/load ${load.loadNode} ${load.state}`;
    this.threads = store.region.threads;
    this.#store = store;
    this.#key = key;
    this.#load = load;
  }

  poll(): Attempt<LoadEnd> {
    const phase = this.#store.loads.poll(this.#load);
    if (phase === RUNNING) return PENDING;
    return { phase, result: hasOutcome(phase) ? this.#store.values.take() : undefined };
  }

  /** A thread's waiters go in order, so that all of them learn of the end in one run. */
  waiter(): Waiter<LoadEnd> {
    const node = this.#load.loadNode;
    const waiter: Waiter<LoadEnd> & KeyWaiter = new Waiter(TAKES, (self) => {
      const holder = this.#store.locks.holderOf(node);
      const ending = this.poll();
      if (ending !== PENDING) return ending;
      if (holder === this.threads.id && self.isEndless) throw selfDeadlock(this.threads, 'the load of a key');
      self.blockedBy = holder;
      return PENDING;
    });
    waiter.node = node;
    return waiter;
  }

  join(waiter: Waiter, blocks: boolean): Place {
    return joinNode(this.#store, this.#load.loadNode, this.id, waiter, blocks);
  }

  subject(): Subject {
    return subjectAt(this.#store, this.#load.loadNode, 'the load of key', this.#key);
  }
}
