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

  /** A copy of the current value. Changing the copy changes nothing else. */
  get(): T {
    return this.#snapshots.read().value;
  }

  /** Replaces the value. Throws `ClosedError` after `close()`. */
  set(value: T): void {
    this.#write(value, 'value', undefined);
  }

  /**
   * Replaces the value atomically, and returns the new one. `fn` gets a copy, and returns the new value or changes the
   * copy and returns nothing. It runs again if another write got in first, so it must have no other effects.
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

  /** Waits as long as `predicate(value)` is true, and resolves to the value that ended the wait. */
  async waitWhile(predicate: (value: T) => unknown, options?: WaitOptions): Promise<T> {
    const waiter = this.#until(predicate);
    const { timeout, signal, entry } = readWait(options, 'Watch.waitWhile', WAIT, this.waitWhile);
    return (await waitQueued(this.#snapshots.queue, waiter, 'Watch.waitWhile', timeout, signal, entry)).value;
  }

  /** As `waitWhile`, but blocks the thread. */
  waitWhileSync(predicate: (value: T) => unknown, options?: Blocking<SyncWaitOptions>): T {
    const waiter = this.#until(predicate);
    const { timeout, signal, entry } = readWait(options, 'Watch.waitWhileSync', SYNC_WAIT, this.waitWhileSync);
    return waitBlocking(this.#snapshots.queue, waiter, 'Watch.waitWhileSync', timeout, signal, entry).value;
  }

  /**
   * Calls `callback` with the current value, after this call has returned, and then with each newer one. Keeps the
   * thread alive until `close()` or the returned function ends it. An exception in `callback` is an uncaught one.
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

  /** Yields the current value and then each newer one, until the last one before `close()`. */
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

  /** Ends subscriptions and iteration, and fails waits and writes with `ClosedError`. `get()` still works. */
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
 * A value that threads replace and follow.
 *
 * ```ts
 * const point = new Watch({ x: 0, y: 0 });
 * point.update((p) => ({ ...p, x: p.x + 1 }));
 * await point.waitWhile((p) => p.x < 10);
 * ```
 *
 * Every read is a whole, private copy. Observers see the latest value and may skip those between. A thread that dies
 * in a write leaves the previous value.
 */
export class Watch<T> extends WatchHandle<T> {
  /** `initial` fixes the value's type, as for a `Mutex`. */
  constructor(initial: Encoded<T> | T, options?: PrimitiveOptions) {
    const { layout, state, value } = planState<T>(initial);
    super(createRegion('Watch', Snapshots.byteLength(state.maxBytes), layout, options), state, { value });
  }
}

export function openWatch<T>(region: Region, state: State<T>): Watch<T> {
  return handleOf(Watch<T>, WatchHandle<T>, region, state);
}
