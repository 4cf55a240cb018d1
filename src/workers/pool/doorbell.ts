import { notifyAll, waitAsync } from '../../sync/core/atomics.js';
import { afterUnlessIdle, now } from '../../sync/support/clock.js';
import { nextTurn } from '../../sync/support/timers.node.js';
import { BELL, type Board } from './board.js';

/** For how many ms after a short job the pool keeps looking for the next, since being woken takes far longer than a look. */
const LINGER = 0.1;
/**
 * While results keep coming and the board holds work for a good while yet, the pool collects them this often (ms).
 * Waking for each would take a core from the workers each time.
 */
const ROUND = 3;

/** Calls the pool back when its workers have news. It costs nothing while they have none. */
export class Doorbell {
  readonly #board: Board;
  readonly #workers: number;
  readonly #collect: () => boolean;
  #isParked = false;
  #willLook = false;
  #lingerUntil = 0;
  /** How long the last job ran, if one has ended since the last look. */
  #lastRun: number | undefined;

  /** `collect` takes in the news, and returns whether more is due. */
  constructor(board: Board, workers: number, collect: () => boolean) {
    this.#board = board;
    this.#workers = workers;
    this.#collect = collect;
  }

  noteResult(ranFor: number): void {
    this.#lastRun = ranFor;
  }

  /** Makes sure that news from now on, and news not yet collected, is collected. */
  listen(): void {
    if (this.#willLook) return;
    this.#willLook = true;
    nextTurn(this.#look);
  }

  /** Drops the native wait, which would otherwise keep the pool in memory. */
  release(): void {
    if (this.#isParked) notifyAll(this.#board.words, BELL);
  }

  readonly #look = (): void => {
    this.#willLook = false;
    if (!this.#collect() || this.#willLook) return;
    const ranFor = this.#lastRun;
    this.#lastRun = undefined;
    if (ranFor !== undefined && ranFor < ROUND) {
      if (ranFor * ((this.#board.tail - this.#board.next) | 0) > 3 * ROUND * this.#workers) {
        this.#willLook = true;
        afterUnlessIdle(ROUND, this.#look);
        return;
      }
      if (ranFor < LINGER) this.#lingerUntil = now() + LINGER;
    }
    if (now() < this.#lingerUntil) this.listen();
    else this.#sleep();
  };

  #sleep(): void {
    // One more look after arming, since news that came before it rang no bell.
    this.#board.armBell();
    if (!this.#collect() || this.#isParked) return;
    const rung = waitAsync(this.#board.words, BELL, 1);
    this.#isParked = rung !== undefined;
    if (rung === undefined) this.listen();
    else rung.then(this.#onRung);
  }

  readonly #onRung = (): void => {
    this.#isParked = false;
    if (!this.#willLook) this.#look();
  };
}
