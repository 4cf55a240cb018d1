import { setImmediate } from 'node:timers/promises';
import * as B from './board.js';
import { EventLoop } from './event-loop.js';
import { GO, QUIT, STOPPED } from './seat.js';
import { createHost, instantiate } from './stand-ins.js';

export function describeError(seat, error) {
  return `thread ${seat.id}: ${error instanceof Error ? `${error.name}: ${error.message}` : String(error)}`;
}

/** A thread of a scenario. Its body gets this as `t`. */
export class Thread {
  #seat;
  #loop;

  constructor(seat, code) {
    this.#seat = seat;
    this.#loop = new EventLoop(seat);
    this.id = seat.id;
    this.host = createHost(seat, this.#loop);
    this.library = instantiate(code, this.host, this.host.classes);
    this.host.ownId = () => this.library.thisThread.home?.id;
  }

  /** May be aborted by the scheduler, with the reason 'aborted', whenever this thread is idle. */
  get signal() {
    return this.#loop.signal;
  }

  /** Virtual ms that have passed with every thread asleep, and so by no whim of the scheduler. */
  get slept() {
    return this.#seat.board.run[B.SLEPT];
  }

  /** Whether the run has had no jump of the clock, stall, weak order or kill so far. Threads may have been pre-empted. */
  get isOnTime() {
    const { run } = this.#seat.board;
    const hasJumped = Math.abs(run[B.CLOCK] - this.#seat.scenario.clock - run[B.SLEPT]) > 1e-6;
    return !hasJumped && run[B.STALLS] + run[B.REORDERS] + run[B.KILLS] === 0;
  }

  /** All the scenario's memory, in the same order on every thread. */
  get buffers() {
    return this.#seat.buffers;
  }

  /** Whether any thread has been killed so far. */
  get anyKilled() {
    return this.#seat.board.run[B.KILLS] > 0;
  }

  wasKilled(id) {
    return this.#seat.board.state[id] >= B.KILLED;
  }

  hasEnded(id) {
    return this.#seat.board.state[id] >= B.DONE;
  }

  /** A point in the scenario's own code. */
  pause() {
    this.#seat.point(true, true);
    this.host.memory.slept();
  }

  /** Keeps the thread busy for `ms`: its event loop does not turn. */
  sleep(ms) {
    this.#seat.suspend(B.BLOCKED, 0, this.host.now() + ms);
  }

  /** Keeps the thread busy until the given threads have ended. */
  join(...ids) {
    const mask = ids.reduce((bits, id) => bits | (1 << id), 0);
    this.#seat.suspend(B.JOINING, mask, Infinity);
  }

  delay(ms) {
    return new Promise((resolve) => this.#loop.after(ms, resolve));
  }

  /** Notes that this thread holds `weight` more, and fails if the living hold over `limit` in all. */
  enter(weight = 1, limit = 1) {
    const { holding } = this.#seat.board;
    holding[this.id] += weight;
    const total = holding.reduce((sum, each) => sum + each);
    if (total > limit) this.#seat.fail(`exclusion: the threads hold ${total}, and the limit is ${limit}`);
  }

  leave(weight = 1) {
    this.#seat.board.holding[this.id] -= weight;
  }

  /** Runs `action` as a part of the step before it. */
  quietly(action) {
    const { isQuiet } = this.#seat;
    this.#seat.isQuiet = true;
    try {
      return action();
    } finally {
      this.#seat.isQuiet = isQuiet;
    }
  }

  /** Ends this thread as a kill would, without counting as one. Never returns. */
  die() {
    this.#seat.suspend(B.KILLED, 0, Infinity);
  }

  /** Gives this thread the system's account of which threads have ended. Call it before the thread joins the table. */
  seeTasks() {
    const hasEnded = (id) => {
      if (this.wasKilled(id)) this.host.memory.outlive(id);
      return this.wasKilled(id);
    };
    this.library.thisThread.identity.tasks = { own: this.id, list: () => new Set(), hasEnded };
  }

  /** Reports this thread's own end, as its exit hook would. */
  exit() {
    this.library.homeTable().retire();
  }

  /** Makes the library forget the previous run, and returns new handles to the scenario's primitives. */
  restart() {
    const seat = this.#seat;
    const { thisThread, attach, homeTable, setPeriodicCheck } = this.library;
    Object.assign(seat, { isQuiet: true, isStopped: false, hasStepped: false, memory: this.host.memory });
    seat.memory.reset();
    this.#loop.reset();
    setPeriodicCheck(seat.scenario.periodicCheck);
    // Loading the bundle afresh instead would take several times as long as the run.
    Object.assign(thisThread, { home: undefined, tables: new Map(), queues: new Map(), traces: new Map() });
    thisThread.chores.clear();
    thisThread.loads.clear();
    this.library.TURNS.fill(0);
    Object.assign(thisThread.identity, { key: this.id + 1, tasks: undefined });
    const shared = attach({ ...seat.received });
    if (!seat.scenario.joinsLate && this.id !== B.PARENT && thisThread.home !== undefined) homeTable().me();
    seat.isQuiet = false;
    return shared;
  }

  /** Plays this thread's part in one run after another. */
  async serve() {
    const seat = this.#seat;
    while (seat.receive() !== QUIT) {
      seat.board.isStarted[this.id] = 1;
      seat.board.state[this.id] = B.RUNNABLE;
      try {
        const result = seat.scenario.threads[this.id - 1](this.restart(), this);
        if (result !== undefined) await this.#loop.drive(result);
        if (!seat.isStopped && this.library.thisThread.queues.size > 0) throw new Error('a queue is left behind');
      } catch (error) {
        if (error !== STOPPED && !seat.isStopped) seat.condemn(describeError(seat, error));
      }
      if (!seat.isStopped && !seat.board.run[B.IS_OVER]) {
        seat.finish();
        continue;
      }
      // Whatever microtasks are left must not reach the next run.
      seat.isStopped = true;
      await setImmediate();
      seat.board.isStarted[this.id] = 0;
      seat.give(B.PARENT, GO);
    }
  }
}
