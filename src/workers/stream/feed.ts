import { checkCount, checkFlag, checkOptions } from '../../sync/support/arguments/checks.js';
import { offAbort, onAbort } from '../../sync/support/cancelling/abort.js';
import { afterUserTime } from '../../sync/support/time/user-clock.js';
import { END, iterate, type Producer, type Step } from '../../sync/waiting/iterate.js';
import { PENDING } from '../../sync/waiting/waiter.js';
import { SKIPPED, type TaskSet } from '../task-set.js';
import { type Reader, read, type Source } from './source.js';

/** For how many ms a source's clean-up is awaited after an abort. */
const CLEAN_UP_PATIENCE = 500;

/** Options that set the order of a `stream`'s results and how far it reads ahead. */
export interface StreamOptions {
  /**
   * Whether results come in the order of the source. With `false`, each result is yielded as soon as it is ready, so a
   * slow item does not hold back the others. Default: true.
   */
  ordered?: boolean | undefined;
  /**
   * The most items that the stream has read from its source but not yet yielded: an integer from 1 up. On a limiter,
   * the default is at most twice the `concurrency`, or at most 1,024 without one, and at least 1,024 with the option
   * `key`.
   */
  readAhead?: number | undefined;
}

/** Returns undefined if the option is left out. */
export function checkReadAhead(options: Pick<StreamOptions, 'readAhead'> | undefined): number | undefined {
  return options?.readAhead === undefined ? undefined : checkCount('readAhead', options.readAhead, 1);
}

/** What a stream offers to the code that starts its items. */
export interface StreamControl {
  /** Aborts when the stream ends with items unfinished. */
  readonly signal: AbortSignal;
  /** Tells the stream that its window may have grown. It also looks whenever an item ends or is handed on. */
  refill(): void;
  /** Ends the stream as an error of its source would. Returns false if it has failed or ended already. */
  fail(error: unknown): boolean;
}

/** How a stream runs its items. */
export interface StreamDriver<In, Out> {
  /** The items' tasks, each with its item's index. The stream aborts them when it ends early. */
  readonly tasks: Omit<TaskSet, 'add' | 'leave'>;
  /** Starts or queues one item. It reports a failure by rejecting, never by throwing. */
  start(item: In, index: number, control: StreamControl): Promise<Out>;
  /** The most items that may be pulled from the source and not yet handed to the consumer. After a 0, it must `refill`. */
  window(control: StreamControl): number;
  /** Each of these ends a wait for the source, with its reason for the source's error. */
  readonly signals?: AbortSignal[];
}

/** One result, in the list of those to hand on. */
interface Outcome {
  state: 'pending' | 'fulfilled' | 'rejected';
  value: unknown;
  next: Outcome | undefined;
}

/**
 * Maps `source` through a driver, pulling no further ahead of the consumer than the window allows. Nothing happens,
 * argument checks included, before the first `next()`. An item's error is thrown in its turn, and the source's own
 * after the results of the items that it had given.
 */
export function mapStream<In, Out>(
  source: Source<In>,
  makeDriver: () => StreamDriver<In, Out>,
  options: StreamOptions | undefined,
): AsyncGenerator<Out, void, undefined> {
  return iterate((stop) => {
    checkOptions(options);
    const driver = makeDriver();
    const ordered = checkFlag('ordered', options?.ordered, true);
    return new Feed(read(source), driver, ordered, stop);
  });
}

/** Pulls and starts items from callbacks, so that neither a stalled source nor a busy consumer holds up the other. */
class Feed<In, Out> implements Producer<Out>, StreamControl {
  readonly signal: AbortSignal;
  readonly #stop: AbortController;
  readonly #reader: Reader<In>;
  readonly #driver: StreamDriver<In, Out>;
  readonly #ordered: boolean;
  #sourceFailure: { error: unknown } | undefined;
  #first: Outcome | undefined;
  #last: Outcome | undefined;
  #index = 0;
  /** Items started and not yet taken. */
  #open = 0;
  #pulling = false;
  /** The source has ended, thrown or been closed. */
  #exhausted = false;
  #wake: (() => void) | undefined;

  constructor(reader: Reader<In>, driver: StreamDriver<In, Out>, ordered: boolean, stop: AbortController) {
    this.signal = stop.signal;
    this.#stop = stop;
    this.#reader = reader;
    this.#driver = driver;
    this.#ordered = ordered;
    driver.tasks.onFailure = () => this.#endPull();
    stop.signal.addEventListener('abort', () => {
      driver.tasks.abort(stop.signal.reason);
      this.#notify();
    });
  }

  poll(): Step<Out> {
    if (this.#index === 0) this.refill();
    const outcome = this.#first;
    if (outcome === undefined || outcome.state === 'pending') {
      if (!this.#exhausted || this.#open > 0) return PENDING;
      if (this.#sourceFailure !== undefined) throw this.#sourceFailure.error;
      return END;
    }
    this.#first = outcome.next;
    // A stale reference to one outcome, as in a suspended frame, would otherwise keep every later one alive.
    outcome.next = undefined;
    if (outcome === this.#last) this.#last = undefined;
    this.#open--;
    if (outcome.state === 'rejected') throw outcome.value;
    this.refill();
    return outcome.value as Out;
  }

  wait(): Promise<typeof PENDING> {
    return new Promise((resolve) => {
      this.#wake = () => resolve(PENDING);
      // The source itself may have ended the stream while it was polled.
      if (this.signal.aborted) this.#notify();
    });
  }

  async close(): Promise<void> {
    this.#driver.tasks.stopAfter(-1);
    if (this.#open > 0) this.#stop.abort();
    await this.#closeSource();
  }

  refill(): void {
    while (!this.#pulling && this.#wantsMore && this.#open < this.#driver.window(this)) {
      void this.#pull();
    }
  }

  /** After a failure, a pull that is still out would take an item that nobody wants. */
  #endPull(): void {
    if (this.#pulling && this.#reader.isAsync) this.#closeSource().catch(() => {});
  }

  fail(error: unknown): boolean {
    if (!this.#driver.tasks.isWanted() || this.#sourceFailure !== undefined) return false;
    this.#endWith(error);
    return true;
  }

  get #wantsMore(): boolean {
    return !this.#exhausted && this.#driver.tasks.isWanted(this.#index);
  }

  async #closeSource(): Promise<void> {
    if (this.#exhausted) return;
    this.#exhausted = true;
    this.#stopListening();
    const isWaiting = this.#pulling;
    const closing = Promise.resolve(this.#reader.close(isWaiting));
    // An async generator queues `return` behind a pending `next`, which may never settle.
    if (isWaiting) closing.catch(() => {});
    else if (this.#reader.isAsync) await this.#unlessAborted(closing);
    else await closing;
  }

  async #unlessAborted(closing: Promise<unknown>): Promise<void> {
    const signals = this.#driver.signals ?? [];
    let cancelTimer: (() => void) | undefined;
    let abort = (): void => {};
    try {
      await new Promise((resolve, reject) => {
        closing.then(resolve, reject);
        abort = () => {
          cancelTimer ??= afterUserTime(CLEAN_UP_PATIENCE, () => resolve(undefined));
        };
        for (const signal of signals) signal.aborted ? abort() : onAbort(signal, abort);
      });
    } finally {
      cancelTimer?.();
      for (const signal of signals) offAbort(signal, abort);
    }
  }

  readonly #interrupt = (): void => this.#endWith(this.#driver.signals?.find(({ aborted }) => aborted)?.reason);

  #endWith(error: unknown): void {
    this.#sourceFailure = { error };
    this.#closeSource().catch(() => {});
    this.#notify();
  }

  #stopListening(): void {
    for (const signal of this.#driver.signals ?? []) offAbort(signal, this.#interrupt);
  }

  /** Finishes before it returns when the source is synchronous. */
  async #pull(): Promise<void> {
    const { isAsync } = this.#reader;
    const signals = isAsync ? this.#driver.signals : undefined;
    if (signals?.some(({ aborted }) => aborted)) return this.#interrupt();
    // It listens only while it waits, so that a stream which is dropped half way leaves nothing on a signal.
    if (signals !== undefined) for (const signal of signals) onAbort(signal, this.#interrupt);
    this.#pulling = true;
    try {
      const step = isAsync ? await this.#reader.next() : (this.#reader.next() as IteratorResult<In>);
      if (step.done) this.#exhausted = true;
      else if (this.#wantsMore) this.#start(step.value);
    } catch (error) {
      if (!this.#exhausted) this.#sourceFailure = { error };
      this.#exhausted = true;
    }
    this.#pulling = false;
    if (isAsync) this.#stopListening();
    if (this.#exhausted) this.#notify();
    else if (isAsync) this.refill();
  }

  #start(item: In): void {
    const index = this.#index++;
    const outcome: Outcome = { state: 'pending', value: undefined, next: undefined };
    this.#driver.start(item, index, this).then(
      (value) => this.#settle(outcome, 'fulfilled', value),
      (error: unknown) => {
        this.#driver.tasks.stopAfter(index);
        this.#endPull();
        // The failure that it was skipped for ends the stream, and may have yet to arrive.
        if (error !== SKIPPED) this.#settle(outcome, 'rejected', error);
      },
    );
    this.#open++;
    if (this.#ordered) this.#append(outcome);
  }

  #settle(outcome: Outcome, state: Outcome['state'], value: unknown): void {
    outcome.state = state;
    outcome.value = value;
    if (!this.#ordered) this.#append(outcome);
    if (outcome === this.#first) this.#notify();
    this.refill();
  }

  #append(outcome: Outcome): void {
    if (this.#last === undefined) this.#first = outcome;
    else this.#last.next = outcome;
    this.#last = outcome;
  }

  #notify(): void {
    this.#wake?.();
    this.#wake = undefined;
  }
}
