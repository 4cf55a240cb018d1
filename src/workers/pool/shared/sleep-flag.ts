import { compareExchange, load, notifyAll, store, wait, waitAsync } from '../../../sync/support/memory/atomics.js';

/**
 * A word that is 1 while one thread wants a notify. The sleeper sets it, looks for news once more, and then sleeps. A
 * thread that has published news clears it and owes the notify. So no news is missed, and a thread that is awake costs
 * the others one load.
 */
export class SleepFlag {
  constructor(
    readonly view: Int32Array,
    readonly index: number,
  ) {}

  // The sleeper's side.

  announce(): void {
    store(this.view, this.index, 1);
  }

  /** Resolves when it is woken. Returns undefined if it has been, since `announce`. */
  sleep(): Promise<unknown> | undefined {
    return waitAsync(this.view, this.index, 1);
  }

  /** As `sleep`, for a thread that blocks, for at most `ms`. */
  block(ms: number): void {
    if (ms > 0) wait(this.view, this.index, 1, ms);
  }

  /** Whether nobody has woken it since `announce`, nor does within so many `looks`. */
  staysSet(looks: number): boolean {
    const { view, index } = this;
    for (let left = looks; left > 0; left--) if (load(view, index) !== 1) return false;
    return true;
  }

  // The other side.

  wake(): void {
    const { view, index } = this;
    if (load(view, index) === 1 && compareExchange(view, index, 1, 0) === 1) notifyAll(view, index);
  }

  /** As `wake`, but also if a thread was killed between its two steps. */
  endSleep(): void {
    store(this.view, this.index, 0);
    notifyAll(this.view, this.index);
  }
}

/** How often a blocked thread's spin looks for news between two readings of the clock, which make garbage in cold code. */
export const LOOKS = 256;
