import { planState } from '../state/plan.js';
import type { Encoded, State } from '../state/state.js';
import { checkFunction } from '../support/arguments/checks.js';
import type { Blocking, PrimitiveOptions, SyncWaitOptions, WaitOptions } from '../support/arguments/options.js';
import { checkNotAsync } from '../support/arguments/thenables.js';
import { readWait, SYNC_WAIT, WAIT } from '../support/arguments/wait-options.js';
import { ClosedError } from '../support/errors/errors.js';
import { now } from '../support/time/clock.js';
import { handleOf, publish } from '../threads/primitive.js';
import { createRegion, type Region } from '../threads/region.js';
import { END, iterate, type Step } from '../waiting/iterate.js';
import { mayBlock } from '../waiting/may-block.js';
import { timedOut } from '../waiting/timed-out.js';
import { waitBlocking, waitQueued } from '../waiting/wait.js';
import { type Attempt, OBSERVES, PENDING, Waiter } from '../waiting/waiter.js';
import { isClosed, Snapshots, versionOf } from './snapshots.js';

/** How long (ms) a write waits for a spare copy, which takes many writers all stopped in mid-write. */
const STALL_LIMIT = 10_000;

function closed(): ClosedError {
  return new ClosedError('the Watch is closed');
}

/** What one thread can do with a {@link Watch}. */
class WatchHandle<T> implements AsyncIterable<T> {
  readonly #state: State<T>;
  readonly #snapshots: Snapshots<T>;

  /** @internal */
  constructor(region: Region, state: State<T>, initial?: { value: T }) {
    this.#state = state;
    this.#snapshots = new Snapshots(region, state);
    if (initial !== undefined) this.#write(initial.value, 'initial', undefined);
    publish(this, region, {
      waiting: () => this.#snapshots.queue.waiting(),
      counts: () => ({ isClosed: isClosed(this.#snapshots.head) }),
    });
  }

  /**
   * Returns a private copy of the current value, which is never half written. Changing the copy has no effect on the
   * watch.
   */
  get(): T {
    return this.#snapshots.read().value;
  }

  /**
   * Replaces the value for all threads, and wakes the observers. Throws `ClosedError` after `close()`. To compute the
   * new value from the old one, use `update`.
   */
  set(value: T): void {
    this.#write(value, 'value', undefined);
  }

  /**
   * Replaces the value atomically, and returns the new value. `fn` gets a copy of the current value, and either returns
   * the new value or changes the copy and returns nothing.
   *
   * If another write comes first, `fn` is called again, so it must have no side effects. Throws a `TypeError` if `fn`
   * is async, and `ClosedError` after `close()`.
   */
  // biome-ignore lint/suspicious/noConfusingVoidType: a function that only changes its argument returns void
  update(fn: (value: T) => T | void): T {
    checkFunction('fn', fn);
    for (;;) {
      const { value, head } = this.#snapshots.read();
      if (isClosed(head)) throw closed();
      const result = checkNotAsync(fn(value), 'fn', 'update');
      const next = result === undefined ? value : result;
      if (this.#write(next, 'value', head)) return next;
    }
  }

  /**
   * Waits, without blocking the thread, as long as `predicate(value)` is true. Resolves to the value that ended the
   * wait. A value that is quickly replaced may be missed.
   *
   * Rejects with `TimeoutError` after `timeout` ms, with `signal.reason` on an abort, and with `ClosedError` if the
   * watch is closed while the predicate is still true.
   */
  async waitWhile(predicate: (value: T) => unknown, options?: WaitOptions): Promise<T> {
    const waiter = this.#until(predicate);
    const { timeout, signal, entry } = readWait(options, 'Watch.waitWhile', WAIT, this.waitWhile);
    return (await waitQueued(this.#snapshots.queue, waiter, 'Watch.waitWhile', timeout, signal, entry)).value;
  }

  /**
   * Blocks the thread as long as `predicate(value)` is true, and returns the value that ended the wait. A value that is
   * quickly replaced may be missed.
   *
   * Throws `TimeoutError` after `timeout` ms, and `ClosedError` if the watch is closed while the predicate is still
   * true.
   */
  waitWhileSync(predicate: (value: T) => unknown, options?: Blocking<SyncWaitOptions>): T {
    const waiter = this.#until(predicate);
    const { timeout, signal, entry } = readWait(options, 'Watch.waitWhileSync', SYNC_WAIT, this.waitWhileSync);
    return waitBlocking(this.#snapshots.queue, waiter, 'Watch.waitWhileSync', timeout, signal, entry).value;
  }

  /**
   * Calls `callback` with the current value, after `subscribe` has returned, and then with each newer value. Values
   * that follow each other quickly may be skipped. Returns a function that unsubscribes.
   *
   * The subscription keeps the thread alive until you unsubscribe or the watch is closed. An exception in `callback` is
   * an uncaught exception.
   */
  subscribe(callback: (value: T) => void): () => void {
    checkFunction('callback', callback);
    const values = this[Symbol.asyncIterator]();
    let isSubscribed = true;
    const follow = async (): Promise<void> => {
      for await (const value of values) {
        try {
          if (isSubscribed) callback(value);
        } catch (error) {
          queueMicrotask(() => {
            throw error;
          });
        }
      }
    };
    void Promise.resolve().then(follow);
    return () => {
      isSubscribed = false;
      void values.return?.();
    };
  }

  /**
   * Lets `for await` get the current value and then each newer one. A slow loop skips to the latest value. After
   * `close()`, the loop gets the last value and ends.
   */
  [Symbol.asyncIterator](): AsyncIterableIterator<T> {
    const snapshots = this.#snapshots;
    let version: bigint | undefined;
    const poll = (): Step<T> => {
      const latest = snapshots.head;
      if (versionOf(latest) === version) return isClosed(latest) ? END : PENDING;
      const { value, head } = snapshots.read();
      version = versionOf(head);
      return value;
    };
    return iterate(({ signal }) => ({
      poll,
      wait: () => waitQueued(snapshots.queue, new Waiter(OBSERVES, poll), 'Watch', Infinity, signal),
    }));
  }

  /**
   * Ends the watch. Subscriptions and loops get the last value and end. Writes, and waits whose predicate is still
   * true, fail with `ClosedError`. `get()` keeps working.
   */
  close(): void {
    this.#snapshots.close();
  }

  #until(predicate: (value: T) => unknown): Waiter<{ value: T }> {
    checkFunction('predicate', predicate);
    let tested: bigint | undefined;
    return new Waiter(OBSERVES, () => {
      if (this.#snapshots.head === tested) return PENDING;
      const snapshot = this.#snapshots.read();
      if (!checkNotAsync(predicate(snapshot.value), 'predicate', 'waitWhile')) return snapshot;
      if (isClosed(snapshot.head)) throw closed();
      tested = snapshot.head;
      return PENDING;
    });
  }

  #write(value: T, name: string, expected: bigint | undefined): boolean {
    const bytes = this.#state.pack(value, name);
    const index = this.#snapshots.reserve();
    if (this.#snapshots.publish(index >= 0 ? index : this.#awaitCopy(), bytes, expected)) return true;
    if (isClosed(this.#snapshots.head)) throw closed();
    return false;
  }

  #awaitCopy(): number {
    const { queue } = this.#snapshots;
    const attempt = (): Attempt<number> => {
      const index = this.#snapshots.reserve();
      return index >= 0 ? index : PENDING;
    };
    if (mayBlock(queue)) return waitBlocking(queue, new Waiter(OBSERVES, attempt), 'Watch.set', STALL_LIMIT);
    for (const deadline = now() + STALL_LIMIT; now() < deadline; ) {
      const index = attempt();
      if (index !== PENDING) return index;
    }
    throw timedOut('Watch.set', STALL_LIMIT, queue.subject());
  }
}

/**
 * One shared value that any thread can replace, read or follow, such as the current settings or a task's progress.
 *
 * ```ts
 * const progress = new Watch({ done: 0 });
 * progress.update(({ done }) => ({ done: done + 1 }));
 * await progress.waitWhile(({ done }) => done < 10);
 * ```
 *
 * Every read gives a whole, private copy. An observer that falls behind skips to the latest value, so use a `Channel`
 * if every value matters. If a thread dies in the middle of a write, the previous value stays.
 */
export class Watch<T> extends WatchHandle<T> {
  /**
   * `initial` is the first value, and fixes the value's type. It can be a number, a boolean, a bigint, a typed array,
   * or nested plain objects of those. Wrap anything else, such as a value with strings or arrays, in `encoded(value)`,
   * or the constructor throws a `TypeError`.
   */
  constructor(initial: Encoded<T> | T, options?: PrimitiveOptions) {
    const { layout, state, value } = planState<T>(initial);
    super(createRegion('Watch', Snapshots.byteLength(state.maxBytes), layout, options), state, { value });
  }
}

export function openWatch<T>(region: Region, state: State<T>): Watch<T> {
  return handleOf(Watch<T>, WatchHandle<T>, region, state);
}
