import * as B from './board.js';
import { planNext, planReplay, printChoices, RANDOM, random, SEARCH } from './choices.js';
import { QUIT, STOP, STOPPED } from './seat.js';
import { describeError } from './thread.js';

/** Disturbances in one random run. With no limit, threads could be kept from their goal for ever, and rightly so. */
const RANDOM_BOUND = 24;
/** A search of more threads would not get past the orders in which they can start, so random runs take its place. */
const MAX_SEARCHED_THREADS = 3;
/** It still begins, since a random run is hardly ever on time, and only such a run is held to the manual's bounds. */
const SHORT_SEARCH = 8;
const PAGE = 512;
const ZEROS = Buffer.alloc(PAGE);

/** Returns a function that puts `buffer` back as it is now. Most of it is zeros, which are quicker to fill. */
function checkpoint(buffer) {
  const bytes = Buffer.from(buffer);
  const pages = [];
  for (let at = 0; at < bytes.length; at += PAGE) {
    const page = bytes.subarray(at, at + PAGE);
    if (!page.equals(ZEROS.subarray(0, page.length))) pages.push([at, Buffer.from(page)]);
  }
  return () => {
    // With a pattern, `fill` is a native copy. With a number it stores to shared memory byte by byte.
    bytes.fill(ZEROS);
    for (const [at, page] of pages) page.copy(bytes, at);
  };
}

/** Runs a scenario under one schedule after another. */
export class Parent {
  #seat;
  #thread;
  #board;
  #restorers;

  constructor(seat, thread) {
    this.#seat = seat;
    this.#thread = thread;
    this.#board = seat.board;
    this.#restorers = seat.buffers.map(checkpoint);
  }

  /** See `Scheduler.explore`. */
  explore({ bound = Infinity, limit = 0, runs = 0, seed = 1, replay }) {
    const report = { bound: -1, searched: 0, random: 0, violation: undefined };
    try {
      if (replay !== undefined) return { ...report, ...this.#replay(replay) };
      const { stalls, threads } = this.#seat.scenario;
      const isSearched = runs === 0 || stalls.length > 0 || threads.length <= MAX_SEARCHED_THREADS;
      const searchLimit = isSearched ? limit : Math.min(limit, SHORT_SEARCH);
      if (this.#search(report, bound, searchLimit) && this.#sample(report, runs, seed)) return report;
      const { violation } = this.#replay(printChoices(this.#board));
      if (violation === undefined) throw new Error('a violation did not come back when its schedule was replayed');
      return { ...report, violation: { ...violation, seed: report.random > 0 ? seed + report.random - 1 : undefined } };
    } finally {
      for (let seat = 1; seat <= this.#seat.scenario.threads.length; seat++) this.#seat.give(seat, QUIT);
    }
  }

  /** Tries every schedule with no disturbance, then with one, and so on. Returns false at a violation. */
  #search(report, maxBound, limit) {
    const { plan, run } = this.#board;
    for (let bound = 0, atLeast = 1; bound <= maxBound && atLeast <= limit; bound++) {
      plan.fill(0);
      plan[B.MODE] = SEARCH;
      plan[B.BOUND] = bound;
      let count = 0;
      let passedUp = 0;
      do {
        if (count === limit) return true;
        // Each bound repeats the schedules of the one before, so only the largest count is of distinct ones.
        report.searched = Math.max(report.searched, ++count);
        if (!this.#run()) return false;
        passedUp += run[B.PASSED_UP];
      } while (planNext(this.#board));
      report.bound = bound;
      if (passedUp === 0) break;
      atLeast = count + passedUp;
    }
    return true;
  }

  #sample(report, runs, seed) {
    const { plan } = this.#board;
    while (report.random < runs) {
      plan.fill(0);
      plan[B.MODE] = RANDOM;
      plan[B.BOUND] = RANDOM_BOUND;
      plan[B.RANDOM_STATE] = seed + report.random++;
      // Some faults need a thread to stall for long, and others need quick alternation.
      plan[B.DISTURB_ODDS] = 0.3 * 2 ** (-6 * random(plan));
      plan[B.KILL_ODDS] = 0.1 * 2 ** (-6 * random(plan));
      plan[B.REORDER_ODDS] = 0.6 * 2 ** (-4 * random(plan));
      if (!this.#run()) return false;
    }
    return true;
  }

  #replay(choices) {
    const board = this.#board;
    planReplay(board, choices);
    board.plan[B.BOUND] = Infinity;
    board.plan[B.IS_TRACING] = 1;
    const isSound = this.#run();
    const trace = B.readText(board.run, B.TRACE_LENGTH, board.trace);
    const message = B.readText(board.run, B.VERDICT_LENGTH, board.verdict);
    return { trace, violation: isSound ? undefined : { message, choices, trace } };
  }

  /** One run. Returns whether it was sound. */
  #run() {
    const seat = this.#seat;
    const { scenario } = seat;
    const { run, state, isStarted } = this.#board;
    for (const restore of this.#restorers) restore();
    B.resetBoard(this.#board, scenario);
    try {
      const shared = this.#thread.restart();
      this.#announceDeaths(shared);
      seat.isQuiet = true;
      if (run[B.VERDICT_LENGTH] === 0) scenario.check?.(shared, this.#thread);
    } catch (error) {
      if (error !== STOPPED) seat.condemn(describeError(seat, error));
    }
    // Only now, with the verdict in, do killed threads move again.
    for (let other = 1; other < B.SEATS; other++) {
      if (!isStarted[other] || state[other] === B.DONE) continue;
      seat.give(other, STOP);
      seat.receive();
    }
    return run[B.VERDICT_LENGTH] === 0;
  }

  #announceDeaths(shared) {
    const { run, state } = this.#board;
    for (;;) {
      this.#seat.suspend(B.WATCHING, 0, Infinity);
      if (run[B.IS_OVER]) return;
      const dead = state.indexOf(B.KILLED);
      state[dead] = B.ANNOUNCED;
      this.#seat.memory.outlive(dead);
      if (!this.#seat.scenario.unannounced) this.#thread.library.thisThread.home?.markFamilyDead(dead + 1);
      this.#seat.scenario.announce?.(shared, this.#thread, dead);
    }
  }
}
