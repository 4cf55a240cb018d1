import * as B from './board.js';
import {
  ABORT,
  ADVANCE,
  KILL,
  LAG,
  nameAction,
  OVERTAKE,
  pick,
  RUN,
  SEARCH,
  SEAT_MASK,
  STALL,
  TASK,
  TIMEOUT,
} from './choices.js';

// What comes with the baton.
export const GO = 1;
/** The run is over: unwind, and hand the baton back. */
export const STOP = 2;
/** The job is over. */
export const QUIT = 3;

/** Thrown by every step of a thread that is being unwound, so that its `finally` blocks change nothing. */
export const STOPPED = Symbol('the run is over');

/** Longer than the queue's patience and grace. */
const LAG_MS = 3;
const STALL_MS = [1.5, 10];
const MAX_STALLS = 2;
/** Virtual ms of sleep after which threads that only check for deaths count as left asleep. */
const HORIZON = 600;

const COUNTED_AS = { [KILL]: B.KILLS, [STALL]: B.STALLS };

/** One worker's part in the scheduler. Whoever holds the baton runs, and at each point picks who has it next. */
export class Seat {
  /** While set, steps are not points. */
  isQuiet = true;
  isStopped = false;
  /** Whether the thread has taken a step since it last slept. Pre-empting it before that gives nothing new. */
  hasStepped = false;

  /** How this thread sees shared memory. */
  memory;
  scenario;
  /** All the scenario's memory. The thread table comes first. */
  buffers = [];
  /** What its `setup` returned, as a structured clone gives it. */
  received;

  #finishStores;

  constructor(board, id) {
    this.board = board;
    this.id = id;
  }

  give(seat, signal) {
    Atomics.store(this.board.batons, seat, signal);
    Atomics.notify(this.board.batons, seat);
  }

  receive() {
    const { batons } = this.board;
    while (Atomics.load(batons, this.id) === 0) Atomics.wait(batons, this.id, 0);
    return Atomics.exchange(batons, this.id, 0);
  }

  trace(text) {
    const { run, plan, trace } = this.board;
    if (!plan[B.IS_TRACING]) return;
    const time = (run[B.CLOCK] - this.scenario.clock).toFixed(2);
    B.appendText(run, B.TRACE_LENGTH, trace, `${time.padStart(7)} ms ${'    '.repeat(this.id)}${this.id}: ${text}\n`);
  }

  /** Records a violation, unless the run has one. */
  condemn(message) {
    const { run, verdict } = this.board;
    if (run[B.VERDICT_LENGTH] === 0) B.appendText(run, B.VERDICT_LENGTH, verdict, message);
    run[B.IS_OVER] = 1;
  }

  /** Ends the run with a violation. Never returns. */
  fail(message) {
    if (this.isStopped) throw STOPPED;
    this.condemn(message);
    this.#switchTo(B.PARENT);
    this.#stop();
  }

  /**
   * A point at which this thread could go on. A search only looks at the disturbances and kills that the caller says
   * can make a difference here; random runs try them anywhere.
   */
  point(isWorthDisturbing, isWorthKilling) {
    if (this.isStopped) throw STOPPED;
    if (this.isQuiet) return;
    const isSearch = this.board.plan[B.MODE] === SEARCH;
    const options = [RUN + this.id];
    if (isWorthDisturbing || !isSearch) this.#addDisturbances(options, true);
    const stalls = this.board.run[B.STALLS];
    if (!isSearch && stalls < MAX_STALLS) options.push(STALL, STALL + 1);
    else if (isWorthDisturbing && this.scenario.stalls[stalls] === this.id) options.push(STALL + 1);
    const mayKill = this.board.run[B.KILLS] < this.scenario.kills && this.scenario.mortal.includes(this.id);
    if (mayKill && (isWorthKilling || !isSearch)) options.push(KILL + this.id);
    this.#switchTo(this.#act(options, 1) ?? this.#next());
    this.#finishStores?.();
    this.#finishStores = undefined;
  }

  /** A point with `count` weak orders, the actions from `first` on. Returns which is taken, counted from 1, or 0. */
  reorder(first, count) {
    if (this.isQuiet || this.isStopped) return 0;
    const { run, plan } = this.board;
    const options = [RUN + this.id];
    if (run[B.DISTURBANCES] >= plan[B.BOUND]) run[B.PASSED_UP] += count;
    else for (let at = 0; at < count; at++) options.push(first + at);
    const index = this.#pick(options, 1);
    if (index < 0) this.fail('');
    if (index > 0) this.trace(`-- ${nameAction(options[index])}`);
    if (index > 0) run[B.DISTURBANCES]++;
    if (index > 0) run[B.REORDERS]++;
    return index;
  }

  /** Gives up the baton until `state` is over. */
  suspend(state, target, deadline) {
    if (this.isStopped) throw STOPPED;
    const { board, id } = this;
    board.state[id] = state;
    board.target[id] = target;
    board.deadline[id] = deadline;
    this.#switchTo(this.#next());
    board.state[id] = B.RUNNABLE;
    this.hasStepped = false;
    this.memory.slept();
  }

  /** Gives up the baton for the rest of the run. */
  finish() {
    this.board.state[this.id] = B.DONE;
    this.give(this.#next(), GO);
  }

  /** A free choice, such as which of `count` ready tasks the event loop runs. */
  pickTask(count) {
    const options = Array.from({ length: count }, (_, task) => TASK + task);
    const index = this.#pick(options, count);
    if (index < 0) this.fail('');
    return index;
  }

  #stop() {
    this.isStopped = true;
    this.#finishStores = undefined;
    throw STOPPED;
  }

  #switchTo(seat) {
    if (seat === this.id) return;
    this.memory.switched();
    this.give(seat, GO);
    if (this.receive() === STOP) this.#stop();
  }

  #isEnabled(seat) {
    const { state, target, deadline, parkings, run } = this.board;
    switch (state[seat]) {
      case B.RUNNABLE:
        return true;
      case B.BLOCKED:
        return deadline[seat] <= run[B.CLOCK];
      case B.IDLE:
        for (let at = 0; at < B.PARKINGS; at++) if (parkings[seat * B.PARKINGS + at] === B.NOTIFIED) return true;
        return deadline[seat] <= run[B.CLOCK];
      case B.JOINING:
        return state.every((other, at) => other >= B.DONE || (target[seat] & (1 << at)) === 0);
      case B.WATCHING:
        return state.includes(B.KILLED);
      default:
        return false;
    }
  }

  /** When a sleeping thread wakes by itself. */
  #dueAt(seat) {
    const { state, deadline } = this.board;
    return state[seat] === B.BLOCKED || state[seat] === B.IDLE ? deadline[seat] : Infinity;
  }

  #addDisturbances(options, isRunning) {
    const { run, plan, state, isAbortable } = this.board;
    const before = options.length;
    for (let seat = 0; isRunning && this.memory.mayOvertake && seat <= this.scenario.threads.length; seat++) {
      if (seat !== this.id && this.#isEnabled(seat)) options.push(OVERTAKE + seat);
    }
    for (let seat = 0; seat <= this.scenario.threads.length; seat++) {
      if (!this.#isEnabled(seat)) {
        if (options[0] !== ADVANCE && this.#dueAt(seat) < Infinity) options.push(TIMEOUT + seat);
      } else if (isRunning && seat !== this.id) {
        options.push(RUN + seat);
      }
      if (isAbortable[seat] && state[seat] === B.IDLE) options.push(ABORT + seat);
    }
    if (isRunning && plan[B.MODE] !== SEARCH) options.push(LAG + this.id);
    if (run[B.DISTURBANCES] < plan[B.BOUND]) return;
    run[B.PASSED_UP] += options.length - before;
    options.length = before;
  }

  /** Who runs when this thread cannot. The parent, once the run is over. */
  #next() {
    const { run, state } = this.board;
    while (!run[B.IS_OVER]) {
      const options = [];
      for (let seat = 0; seat <= this.scenario.threads.length; seat++) {
        if (this.#isEnabled(seat)) options.push(RUN + seat);
      }
      if (options.length === 0 && state.every((each) => each >= B.WATCHING)) break;
      if (options.length === 0) options.push(ADVANCE);
      const free = options.length;
      this.#addDisturbances(options, false);
      const seat = this.#act(options, free);
      if (seat !== undefined) return seat;
    }
    run[B.IS_OVER] = 1;
    return B.PARENT;
  }

  #pick(options, free) {
    if (this.board.run[B.POINT] === B.MAX_POINTS) {
      this.condemn(`livelock: the threads are still running after ${B.MAX_POINTS} points`);
      return -1;
    }
    const index = pick(this.board, options, free);
    if (index < 0) this.condemn('the run left its schedule: the source has changed, or it is not deterministic');
    return index;
  }

  /** Takes one of `options`. Returns who runs next, if that settles it. */
  #act(options, free) {
    const { run, state, holding, isAbortable } = this.board;
    const index = this.#pick(options, free);
    if (index < 0) return this.id === B.PARENT ? this.#stop() : B.PARENT;
    const action = options[index];
    const seat = action & SEAT_MASK;
    if (index >= free) this.trace(`-- ${nameAction(action)}`);
    if (index >= free) run[COUNTED_AS[action - seat] ?? B.DISTURBANCES]++;
    switch (action - seat) {
      case TIMEOUT:
        run[B.CLOCK] = this.#dueAt(seat);
        return seat;
      case ABORT:
        isAbortable[seat] = 0;
        return seat;
      case STALL:
        this.#stall(STALL_MS[seat]);
        return this.id;
      case OVERTAKE:
        this.#finishStores = this.memory.delayStores();
        return seat;
      case LAG:
        run[B.CLOCK] += LAG_MS;
        return seat;
      case KILL:
        state[seat] = B.KILLED;
        holding[seat] = 0;
        return undefined;
      case ADVANCE:
        this.#advance();
        return undefined;
      default:
        return seat;
    }
  }

  /** Unlike a sleep, it leaves the thread's view of memory as it is. */
  #stall(ms) {
    const { run, state, target, deadline } = this.board;
    [state[this.id], target[this.id], deadline[this.id]] = [B.BLOCKED, 0, run[B.CLOCK] + ms];
    run[B.STALLED]++;
    this.#switchTo(this.#next());
    run[B.STALLED]--;
    state[this.id] = B.RUNNABLE;
  }

  #advance() {
    const { run, state } = this.board;
    const seats = Array.from(state.keys());
    const due = Math.min(...seats.map((seat) => this.#dueAt(seat)));
    if (run[B.STALLED] === 0) run[B.SLEPT] += due - run[B.CLOCK];
    if (due < Infinity && run[B.SLEPT] <= HORIZON) run[B.CLOCK] = due;
    else this.condemn(`left asleep: thread ${seats.filter((seat) => state[seat] < B.JOINING).join(' and ')}`);
  }
}
