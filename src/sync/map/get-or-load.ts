// What `getOrLoad` and `getOrLoadSync` do after a miss. A caller joins the key's current load or begins one, and goes round
// again if that load leaves no outcome. loads.ts has the protocol between threads.
import { show } from '../support/arguments/checks.js';
import { checkNotAsync } from '../support/arguments/thenables.js';
import type { Wait } from '../support/arguments/wait-options.js';
import { DeadlockError } from '../support/errors/errors.js';
import { now } from '../support/time/clock.js';
import { waitBlocking, waitQueued } from '../waiting/wait.js';
import { WaitLimit } from '../waiting/wait-limit.js';
import { PENDING } from '../waiting/waiter.js';
import type { MapKey } from './key.js';
import { type LoadEnd, LoadTarget } from './load-wait.js';
import { hasOutcome, type Load, RETURNED, THREW, TOO_LARGE } from './loads.js';
import { type Outcome, outcomeOf, pack, unwrap } from './outcome.js';
import { checkStack, OwnLoad } from './own-load.js';
import type { Store } from './store.js';

const ASYNC = 'SharedMap.getOrLoad';
const SYNC = 'SharedMap.getOrLoadSync';

export type Loader = (key: MapKey) => unknown;

/** One call that has missed. */
export class Miss {
  readonly #store: Store;
  readonly #key: MapKey;
  readonly #loader: Loader;
  readonly #wait: Wait;
  /** The load that it has joined or begun last. */
  #target!: LoadTarget;
  /** That load, if this call has begun it and so must end it. */
  #begun: Load | undefined;
  #beganAs = 0;

  constructor(store: Store, key: MapKey, loader: Loader, wait: Wait) {
    this.#store = store;
    this.#key = key;
    this.#loader = loader;
    this.#wait = wait;
  }

  async resolve(): Promise<unknown> {
    const limit = new WaitLimit(ASYNC, this.#wait, () => this.#target.subject());
    try {
      for (;;) {
        const value = this.#joinOrBegin(ASYNC);
        if (value !== undefined) return value;
        if (this.#begun === undefined && OwnLoad.withId(this.#target.id) === undefined) {
          const { phase, result } = await this.#ending(limit);
          if (phase === RETURNED) return result;
          if (phase === THREW) throw result;
          if (phase !== TOO_LARGE) continue;
        }
        const own = OwnLoad.withId(this.#target.id) ?? this.#start();
        return unwrap(await own.outcome(limit.nextWait()));
      }
    } finally {
      limit.end();
    }
  }

  resolveSync(): unknown {
    const { timeout, signal, entry } = this.#wait;
    const deadline = timeout === Infinity ? Infinity : now() + timeout;
    for (;;) {
      const value = this.#joinOrBegin(SYNC);
      if (value !== undefined) return value;
      if (this.#begun !== undefined) return this.#runSync();
      const target = this.#target;
      const { phase, result } = waitBlocking(target, target.waiter(), SYNC, timeout, signal, entry, deadline);
      if (phase === RETURNED) return result;
      if (phase === THREW) throw result;
      if (phase === TOO_LARGE) return this.#runSync();
    }
  }

  /** Returns the key's value instead, if it has got one since the miss. */
  #joinOrBegin(call: string): unknown {
    const store = this.#store;
    checkStack();
    const load = store.joinOrBeginLoad(this.#key);
    this.#target = new LoadTarget(store, this.#key, load);
    this.#begun = load.isNew ? load : undefined;
    this.#beganAs = store.locks.threads.id;
    if (!load.isNew) {
      if (!OwnLoad.withId(this.#target.id)?.isCalling) return undefined;
      throw new DeadlockError(
        `deadlock: the load of key ${show(this.#key)} has called ${call} for that key, and would wait for itself`,
      );
    }
    let isMissing = false;
    try {
      const value = store.get(this.#key, true);
      isMissing = value === undefined;
      return value;
    } finally {
      if (!isMissing) store.loads.end(load);
    }
  }

  #ending(limit: WaitLimit): LoadEnd | Promise<LoadEnd> {
    const target = this.#target;
    const ending = target.poll();
    if (ending !== PENDING) return ending;
    const waiter = target.waiter();
    // The outcome may have come while this thread was busy, and the timer may be the first to run.
    waiter.withdraw = () => {
      const late = target.poll();
      return late !== PENDING && hasOutcome(late.phase) ? late : PENDING;
    };
    return waitQueued(target, waiter, ASYNC, Infinity, limit.nextWait());
  }

  /** The load goes on whatever becomes of this call. It ends in a later microtask at the earliest, so that others can join it. */
  #start(): OwnLoad {
    const own = new OwnLoad(this.#target.id);
    const run = async (): Promise<Outcome> => outcomeOf(await own.call(this.#loader, this.#key), this.#store);
    run().then(
      (outcome) => this.#end(own, outcome),
      (error: unknown) => this.#end(own, { error }),
    );
    return own;
  }

  #runSync(): unknown {
    const own = new OwnLoad(this.#target.id);
    let outcome: Outcome;
    try {
      const value = own.call(this.#loader, this.#key);
      outcome = outcomeOf(checkNotAsync(value, 'load', SYNC), this.#store);
    } catch (error) {
      outcome = { error };
    }
    this.#end(own, outcome);
    return unwrap(outcome);
  }

  #end(own: OwnLoad, outcome: Outcome): void {
    const store = this.#store;
    const load = this.#begun;
    own.end(outcome);
    // The load is not ours any more if this thread has reported its own exit.
    if (load === undefined || store.locks.threads.id !== this.#beganAs) return;
    try {
      if ('payload' in outcome) store.storeLoaded(this.#key, load, outcome.payload, this.#wait.ttl);
    } finally {
      store.loads.end(load, () => pack(outcome, store));
    }
  }
}
