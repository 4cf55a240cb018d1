import { checkFlag, checkOptions, wrongType } from '../sync/support/checks.js';

/** Options of `stream`. */
export interface StreamOptions {
  /** Whether results come in the order of the source. With `false`, each comes as soon as it is ready. Default: true. */
  ordered?: boolean | undefined;
}

/** What a stream offers to the code that starts its items. */
export interface StreamControl {
  /** Aborts when the stream ends with items unfinished. */
  readonly signal: AbortSignal;
  /** Tells the stream that its window may have grown. It also looks whenever an item ends or is handed on. */
  refill(): void;
}

/** How a stream runs its items. */
export interface StreamDriver<In, Out> {
  /** Starts or queues one item. It reports a failure by rejecting, never by throwing. */
  start(item: In, index: number, control: StreamControl): Promise<Out>;
  /** The most items that may be pulled from the source and not yet handed to the consumer. At least 1. */
  window(): number;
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
export async function* mapStream<In, Out>(
  source: Iterable<In> | AsyncIterable<In>,
  makeDriver: () => StreamDriver<In, Out>,
  options: StreamOptions | undefined,
): AsyncGenerator<Out, void, undefined> {
  checkOptions(options);
  const feed = new Feed(source, makeDriver(), checkFlag('ordered', options?.ordered, true));
  let failed = false;
  try {
    feed.refill();
    while (!feed.isDrained) {
      const outcome = feed.take();
      if (outcome === undefined) await feed.changed();
      else if (outcome.state === 'fulfilled') yield outcome.value as Out;
      else throw outcome.value;
    }
    if (feed.sourceFailure !== undefined) throw feed.sourceFailure.error;
  } catch (error) {
    failed = true;
    throw error;
  } finally {
    // As in `for await`, an error from closing the source must not hide the one that ended the loop.
    await (failed ? feed.close().catch(() => {}) : feed.close());
  }
}

/** Pulls and starts items from callbacks, so that neither a stalled source nor a busy consumer holds up the other. */
class Feed<In, Out> implements StreamControl {
  readonly #iterator: Iterator<In> | AsyncIterator<In>;
  readonly #isAsync: boolean;
  readonly #driver: StreamDriver<In, Out>;
  readonly #ordered: boolean;
  readonly #controller = new AbortController();
  readonly signal = this.#controller.signal;
  sourceFailure: { error: unknown } | undefined;
  #first: Outcome | undefined;
  #last: Outcome | undefined;
  #index = 0;
  /** Items started and not yet taken. */
  #open = 0;
  #pulling = false;
  /** The source has ended or thrown, so it needs no closing. */
  #exhausted = false;
  /** An item has failed or the consumer has left, so no further item is wanted. */
  #stopped = false;
  #wake: (() => void) | undefined;

  constructor(source: Iterable<In> | AsyncIterable<In>, driver: StreamDriver<In, Out>, ordered: boolean) {
    const either = source as Partial<Iterable<In> & AsyncIterable<In>> | null | undefined;
    const iterateAsync = either?.[Symbol.asyncIterator];
    const iterate: (() => Iterator<In> | AsyncIterator<In>) | undefined = iterateAsync ?? either?.[Symbol.iterator];
    if (typeof iterate !== 'function') throw wrongType('source', 'an iterable or an async iterable', source);
    this.#iterator = iterate.call(source);
    this.#isAsync = iterate === iterateAsync;
    this.#driver = driver;
    this.#ordered = ordered;
  }

  get isDrained(): boolean {
    return this.#exhausted && this.#open === 0;
  }

  /** The next result, if it is ready. */
  take(): Outcome | undefined {
    const outcome = this.#first;
    if (outcome === undefined || outcome.state === 'pending') return undefined;
    this.#first = outcome.next;
    // A stale reference to one outcome, as in a suspended frame, would otherwise keep every later one alive.
    outcome.next = undefined;
    if (outcome === this.#last) this.#last = undefined;
    this.#open--;
    this.refill();
    return outcome;
  }

  changed(): Promise<void> {
    return new Promise((resolve) => {
      this.#wake = resolve;
    });
  }

  refill(): void {
    while (!this.#pulling && !this.#exhausted && !this.#stopped && this.#open < this.#driver.window()) {
      void this.#pull();
    }
  }

  async close(): Promise<void> {
    this.#stopped = true;
    if (this.#open > 0) this.#controller.abort();
    if (this.#exhausted) return;
    const closing = Promise.resolve(this.#iterator.return?.());
    // An async generator queues `return` behind a pending `next`, which may never settle.
    if (this.#pulling) closing.catch(() => {});
    else await closing;
  }

  /** Finishes before it returns when the source is synchronous. */
  async #pull(): Promise<void> {
    this.#pulling = true;
    try {
      const step = this.#isAsync ? await this.#iterator.next() : (this.#iterator.next() as IteratorResult<In>);
      if (step.done) this.#exhausted = true;
      else if (!this.#stopped) this.#start(step.value);
    } catch (error) {
      this.#exhausted = true;
      this.sourceFailure = { error };
    }
    this.#pulling = false;
    if (this.#exhausted) this.#notify();
    else if (this.#isAsync) this.refill();
  }

  #start(item: In): void {
    const outcome: Outcome = { state: 'pending', value: undefined, next: undefined };
    this.#driver.start(item, this.#index++, this).then(
      (value) => this.#settle(outcome, 'fulfilled', value),
      (error: unknown) => this.#settle(outcome, 'rejected', error),
    );
    this.#open++;
    if (this.#ordered) this.#append(outcome);
  }

  #settle(outcome: Outcome, state: Outcome['state'], value: unknown): void {
    outcome.state = state;
    outcome.value = value;
    if (state === 'rejected') this.#stopped = true;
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
