import { checkTtl } from '../support/arguments/rates.js';
import { released } from '../support/releasing/guard.js';
import type { Store } from './store.js';

/** Proof that one key of a {@link SharedMap} is held, and the way to its value. Release it with `unlock()` or `using`. */
export interface KeyGuard<V> extends Disposable {
  /** A copy of the key's value, or `undefined` if it has none. It is stored on unlock, and `undefined` deletes the key. */
  value: V | undefined;
  /** Assign milliseconds to give the value a new expiry, counted from the unlock. `Infinity` is none. */
  ttl: number | undefined;
  /** Stores the value and releases the key. If the value is refused, it throws, and the key is free and unchanged. */
  unlock(): void;
}

/** The value has not been looked at. */
const UNREAD = 0;
/** It has been read, and is of a kind that cannot be changed in place. */
const READ = 1;
const TO_STORE = 2;
const RELEASED = 3;

export class HeldKey<V> implements KeyGuard<V> {
  #status = UNREAD;
  #value: V | undefined = undefined;
  #ttl: number | undefined = undefined;
  readonly #store: Store;
  readonly #node: number;
  readonly #holder: number;

  constructor(store: Store, node: number) {
    this.#store = store;
    this.#node = node;
    this.#holder = store.locks.threads.id;
    store.guard(node);
  }

  get value(): V | undefined {
    if (this.#status === RELEASED) throw released();
    if (this.#status === UNREAD) {
      this.#value = this.#store.values.get(this.#node) as V | undefined;
      this.#status = typeof this.#value === 'object' && this.#value !== null ? TO_STORE : READ;
    }
    return this.#value;
  }

  set value(value: V | undefined) {
    if (this.#status === RELEASED) throw released();
    this.#value = value;
    this.#status = TO_STORE;
  }

  get ttl(): number | undefined {
    return this.#ttl;
  }

  set ttl(ttl: number | undefined) {
    const { value } = this;
    this.#ttl = ttl === undefined ? ttl : checkTtl(ttl);
    // An expiry is stored together with its value.
    this.value = value;
  }

  unlock(): void {
    const status = this.#status;
    const store = this.#store;
    const { locks } = store;
    this.#status = RELEASED;
    // The key is not ours any more if this thread has reported its own exit.
    if (status === RELEASED || locks.threads.id !== this.#holder) return;
    try {
      if (status === TO_STORE) store.write(this.#node, store.toPayload(this.#value), this.#ttl);
    } finally {
      locks.release(this.#node);
    }
  }

  [Symbol.dispose](): void {
    this.unlock();
  }
}
