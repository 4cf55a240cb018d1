// All that the scheduler knows of a run, in shared memory. Only the worker that holds the baton touches it, so plain
// reads and writes do.
import { clearWriteLog, createWriteLog } from './write-log.js';

/** The seat of the thread that starts runs, announces deaths and checks the outcome. A scenario's threads follow. */
export const PARENT = 0;
export const SEATS = 6;
/** The most places in one run at which the scheduler has a say. Running out of them counts as a livelock. */
export const MAX_POINTS = 20_000;

// What a thread is doing.
export const RUNNABLE = 0;
/** In `wait` or `sleep`, until a notify of `target` or its deadline. */
export const BLOCKED = 1;
/** In its event loop, until one of its native waits is notified or its first timer is due. */
export const IDLE = 2;
/** Busy until the threads in the bit mask `target` have ended. */
export const JOINING = 3;
/** The parent, between deaths. */
export const WATCHING = 4;
export const DONE = 5;
/** Dead, and nobody has been told yet. */
export const KILLED = 6;
export const ANNOUNCED = 7;

// The entries of `run`.
export const CLOCK = 0;
/** Virtual ms that have passed with every thread asleep. */
export const SLEPT = 1;
/** How many points have been passed. */
export const POINT = 2;
export const DISTURBANCES = 3;
export const KILLS = 4;
export const IS_OVER = 5;
/** Disturbances passed up for the bound: the next bound has at least so many more schedules. */
export const PASSED_UP = 6;
export const TRACE_LENGTH = 7;
export const VERDICT_LENGTH = 8;
/** How many stalls there have been, and how many threads are in one. */
export const STALLS = 9;
export const STALLED = 10;
/** For how many more points a random run disturbs more than usual, since a mutant's change has just run. */
export const FOCUS = 11;
/** How many reads have taken a weak order. */
export const REORDERS = 12;

// The entries of `plan`, which outlasts a run.
export const MODE = 0;
export const BOUND = 1;
/** In a search, how many points repeat the previous run's picks. */
export const PREFIX = 2;
export const RANDOM_STATE = 3;
/** In a random run, the odds of a disturbance at each point, and of a kill. */
export const DISTURB_ODDS = 4;
export const KILL_ODDS = 5;
export const IS_TRACING = 6;
/** In a random run, the odds of taking a weak order where there is one. */
export const REORDER_ODDS = 7;

/** Native async waits that one thread can have out. */
export const PARKINGS = 4;
/** A parking is 0, the address that it waits on, or this. */
export const NOTIFIED = -1;

function shared(Type, length) {
  return new Type(new SharedArrayBuffer(length * Type.BYTES_PER_ELEMENT));
}

export function createBoard() {
  return {
    batons: shared(Int32Array, SEATS),
    run: shared(Float64Array, 16),
    plan: shared(Float64Array, 8),
    // For each seat.
    state: shared(Int32Array, SEATS),
    target: shared(Int32Array, SEATS),
    deadline: shared(Float64Array, SEATS),
    isStarted: shared(Int32Array, SEATS),
    isAbortable: shared(Int32Array, SEATS),
    holding: shared(Int32Array, SEATS),
    parkings: shared(Int32Array, SEATS * PARKINGS),
    // For each point: how many options it had, which was picked, and what that option was.
    widths: shared(Int32Array, MAX_POINTS),
    picks: shared(Int32Array, MAX_POINTS),
    actions: shared(Int32Array, MAX_POINTS),
    // For each statement that counts its runs.
    covered: shared(Uint8Array, 0x1000),
    log: createWriteLog(shared, SEATS),
    // Text.
    trace: shared(Uint8Array, 0x10_0000),
    verdict: shared(Uint8Array, 0x1000),
  };
}

export function resetBoard(board, { delays, clock }) {
  for (const name of ['run', 'target', 'isStarted', 'isAbortable', 'holding', 'parkings']) board[name].fill(0);
  board.state.fill(DONE).fill(BLOCKED, 1, delays.length + 1);
  for (const [at, delay] of delays.entries()) board.deadline[at + 1] = clock + delay;
  board.run[CLOCK] = clock;
  clearWriteLog(board.log);
}

/** Adds to the text in `bytes`, whose length is `run[length]`, as much as fits. */
export function appendText(run, length, bytes, text) {
  run[length] += Buffer.from(bytes.buffer).write(text, run[length]);
}

export function readText(run, length, bytes) {
  return Buffer.from(bytes.buffer).toString('utf8', 0, run[length]);
}
