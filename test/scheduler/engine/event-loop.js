import { setImmediate } from 'node:timers/promises';
import * as B from './board.js';

/** A thread's event loop, with the scheduler's timers, native waits and abort for tasks. Microtasks are real. */
export class EventLoop {
  #seat;
  #timers = [];
  #resolvers = [];
  #controller;

  constructor(seat) {
    this.#seat = seat;
  }

  reset() {
    this.#timers = [];
    this.#resolvers = [];
    this.#controller = undefined;
  }

  /** A signal that the scheduler may abort whenever this thread is idle. */
  get signal() {
    if (this.#controller === undefined) {
      this.#controller = new AbortController();
      this.#seat.board.isAbortable[this.#seat.id] = 1;
    }
    return this.#controller.signal;
  }

  after(delay, callback, keepsAlive = true) {
    const timer = { due: this.#seat.board.run[B.CLOCK] + delay, callback, keepsAlive };
    this.#timers.push(timer);
    this.#timers.sort((a, b) => a.due - b.due);
    return () => {
      this.#timers = this.#timers.filter((other) => other !== timer);
    };
  }

  park(address) {
    const parkings = this.#parkings();
    const at = parkings.indexOf(0);
    if (at < 0) this.#seat.fail('native async waits pile up');
    parkings[at] = address;
    return new Promise((resolve) => {
      this.#resolvers[at] = resolve;
    });
  }

  /** Runs tasks until `promise` has settled and none is on its way. Throws what `promise` rejects with. */
  async drive(promise) {
    const seat = this.#seat;
    const parkings = this.#parkings();
    let outcome;
    promise.then(
      () => (outcome = {}),
      (error) => (outcome = { error }),
    );
    for (;;) {
      await setImmediate();
      if (seat.isStopped) return;
      if (outcome !== undefined && 'error' in outcome) throw outcome.error;
      if (outcome === undefined) this.#idle();
      else if (!parkings.includes(B.NOTIFIED) && !(this.#timers[0]?.due <= seat.board.run[B.CLOCK])) break;
      this.#runTask();
    }
    if (this.#isKeptAlive) throw new Error('a timer is left behind');
    if (parkings.some((address) => address !== 0)) throw new Error('a native wait is left behind');
  }

  get #isKeptAlive() {
    return this.#timers.some(({ keepsAlive }) => keepsAlive);
  }

  #parkings() {
    const { board, id } = this.#seat;
    return board.parkings.subarray(id * B.PARKINGS, (id + 1) * B.PARKINGS);
  }

  #idle() {
    const seat = this.#seat;
    // Without the periodic check the library has no timer to set.
    const needsTimer = seat.scenario.periodicCheck && !seat.scenario.hasOpenPorts;
    if (needsTimer && !this.#isKeptAlive) throw new Error('nothing keeps a waiting thread alive');
    seat.suspend(B.IDLE, 0, this.#timers[0]?.due ?? Infinity);
  }

  #runTask() {
    const seat = this.#seat;
    if (this.#controller?.signal.aborted === false && !seat.board.isAbortable[seat.id]) {
      this.#controller.abort('aborted');
      return;
    }
    const parkings = this.#parkings();
    const tasks = [];
    parkings.forEach((address, at) => {
      if (address !== B.NOTIFIED) return;
      tasks.push(() => {
        parkings[at] = 0;
        this.#resolvers[at]('ok');
      });
    });
    if (this.#timers[0]?.due <= seat.board.run[B.CLOCK]) tasks.push(() => this.#timers.shift().callback());
    tasks[seat.pickTask(tasks.length)]();
  }
}
