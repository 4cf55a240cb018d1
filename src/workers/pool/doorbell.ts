import { notifyAll, waitAsync } from '../../sync/core/atomics.js';
import { now } from '../../sync/core/clock.js';
import { nextTurn } from '../runtime/threads.node.js';
import { BELL, type Board } from './board.js';

/** For how many ms after a result the pool keeps looking for the next, since being woken takes far longer than a look. */
const LINGER = 0.1;

/** Calls the pool back when its workers have news. It costs nothing while they have none. */
export class Doorbell {
  readonly #board: Board;
  readonly #collect: () => boolean;
  #isParked = false;
  #willLook = false;
  #lingerUntil = 0;

  /** `collect` takes in the news, and returns whether more is due. */
  constructor(board: Board, collect: () => boolean) {
    this.#board = board;
    this.#collect = collect;
  }

  /** Notes that a short job has just ended, so that the next probably will soon. */
  expectMore(ranFor: number): void {
    if (ranFor < LINGER) this.#lingerUntil = Infinity;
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
    const time = now();
    if (this.#lingerUntil === Infinity) this.#lingerUntil = time + LINGER;
    const lingers = time < this.#lingerUntil;
    // Armed before the look, so that news which the look misses rings.
    if (!lingers) this.#board.armBell();
    this.#willLook = false;
    if (this.#collect() && (lingers || !this.#park())) this.listen();
  };

  #park(): boolean {
    if (this.#isParked) return true;
    const rung = waitAsync(this.#board.words, BELL, 1);
    this.#isParked = rung !== undefined;
    rung?.then(this.#onRung);
    return this.#isParked;
  }

  readonly #onRung = (): void => {
    this.#isParked = false;
    if (!this.#willLook) this.#look();
  };
}
