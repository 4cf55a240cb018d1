import { setTimeout as delay, setImmediate } from 'node:timers/promises';
import { TimeoutError } from 'threadgate';
import { deaths } from '../support/dying.js';
import { FATES } from './board.js';
import { Random } from './random.js';
import { bump, read } from './tally.js';

const ABORTED = Symbol('aborted by the chaos run');
const SHORT_TIMEOUTS = [0, 0.1, 1, 3];
const nap = new Int32Array(new SharedArrayBuffer(4));

/** One task of one thread, as a load sees it. */
export class Actor {
  #loadName;
  #report;
  #blocking;

  /**
   * `blocking` is `'freely'` for a thread's only task. With several it is `'briefly'`, since a task that blocks on
   * what its sibling holds would wait for ever. The main thread has `'never'`, since it must notice deaths.
   */
  constructor({ board, seed, id, seat, lane, blocking, report }) {
    Object.assign(this, { board, id, seat, lane, random: new Random(seed, id, lane) });
    this.#blocking = blocking;
    this.#report = report;
  }

  /** Reports a violation unless `holds`. */
  check(holds, message) {
    if (!holds) this.#report(`${this.#loadName}: ${message}`);
  }

  /** Counts a death that the load itself brought about. */
  countKill() {
    bump(this.board.kills);
  }

  /**
   * Calls `target[method]` or its `Sync` form with `args` and random options. Resolves to `{ value }`, or to undefined
   * after a timeout or an abort. Only a wait that is `certain` to end by itself may go without either.
   */
  async wait(target, method, { args = [], options, certain = false } = {}) {
    const { random } = this;
    const blocks = this.#blocking !== 'never' && random.oneIn(2);
    const isEndless = certain && random.oneIn(2) && !(blocks && this.#blocking === 'briefly');
    const limit = isEndless ? {} : { timeout: random.pick(SHORT_TIMEOUTS) };
    if (!blocks && random.oneIn(4)) limit.signal = this.#abortSoon();
    try {
      return { value: await target[blocks ? `${method}Sync` : method](...args, { ...options, ...limit }) };
    } catch (error) {
      if (error !== ABORTED && !(error instanceof TimeoutError)) throw error;
      bump(error === ABORTED ? this.board.aborts : this.board.timeouts);
    }
  }

  /** Gets a guard or permit by any of the three forms of `method`, or undefined. */
  async take(target, method, options) {
    if (this.random.oneIn(6)) return target[`try${method[0].toUpperCase()}${method.slice(1)}`](options);
    return (await this.wait(target, method, { options, certain: true }))?.value;
  }

  /** Call where a death would hurt most. Sometimes lets others run, and meets the thread's fate if it has one. */
  async linger() {
    const fate = FATES[Atomics.load(this.board.fates, this.seat)];
    if (fate !== undefined && this.random.oneIn(3)) await deaths[fate]();
    if (this.random.oneIn(16)) await setImmediate();
    else if (this.#blocking !== 'never' && this.random.oneIn(32)) Atomics.wait(nap, 0, 0, 0.2);
  }

  /** Runs `load[part]`, and takes an exception for a violation. Resolves to whether it got through. */
  async perform({ name, load, shared }, part) {
    this.#loadName = name;
    try {
      return (await load[part](shared, this)) !== false;
    } catch (error) {
      this.check(false, `unexpected ${error?.stack ?? error}`);
      return false;
    }
  }

  /** Performs `part` of random loads until the run stops. */
  async work(loads, part) {
    const { board, random } = this;
    while (loads.length > 0 && read(board.stop) === 0) {
      const chosen = random.pick(loads);
      if (await this.perform(chosen, part)) bump(board.operations[chosen.name]);
      Atomics.add(board.pulses, this.seat, 1);
      if (this.#blocking === 'never') await delay(1);
      else if (random.oneIn(8)) await setImmediate();
    }
  }

  #abortSoon() {
    const controller = new AbortController();
    const abort = () => controller.abort(ABORTED);
    this.random.pick([abort, () => queueMicrotask(abort), () => setImmediate().then(abort), () => setTimeout(abort)])();
    return controller.signal;
  }
}
