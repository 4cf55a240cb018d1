import { attach } from '../../sync/attach.js';
import { decode, decodeBuffer, encodedBytes, tryEncode } from '../../sync/data/codec/index.js';
import { sharedNow } from '../../sync/support/clock.js';
import { createPacer } from '../runtime/pacer.node.js';
import type { Pacer } from '../runtime/thread-types.js';
import { flushOutput } from '../runtime/threads.node.js';
import { Board, MAX_PAYLOAD, type Posting } from './board.js';
import { type Assignment, cloneFailure, NEVER_RAN, type Report, type Welcome } from './messages.js';
import { ASLEEP, ASSIGNED, LOOKING, MAX_RESULT, RUNNING, Seat, withJob } from './seat.js';
import { packThrown } from './thrown.js';
import { takeTransfers } from './transfer.js';

type JobFunction = (...args: unknown[]) => unknown;

/** For how many ms after a job a worker keeps looking for the next, since being woken takes far longer than a look. */
const LINGER = 0.1;
/**
 * Only the worker that took the last job looks without a break. One that has been overtaken naps (ms) between looks,
 * which leaves its core to the pool's thread and still spares that thread a notify for every job of a burst.
 */
const NAP = 0.2;
/** A job shorter than this (ms) may share a turn of the event loop with the next. */
const SHORT = 0.05;

/** The worker's half of a pool: takes one job at a time, and lets the event loop turn in between. */
export class Runner {
  readonly #jobs: Record<string, unknown>;
  readonly #number: number;
  readonly #board: Board;
  readonly #seat: Seat;
  readonly #port: MessagePort;
  readonly #posting: Posting = {
    id: 0,
    timed: false,
    groupId: 0,
    words: new Int32Array(MAX_PAYLOAD / 4),
    offset: 0,
    length: 0,
  };
  #inbox: Uint8Array | undefined;
  #assignment: Assignment | undefined;
  /** The `map` or `stream` of the job that runs, or 0. */
  #group = 0;
  #lingerUntil = 0;
  /** The board's next position after our last claim or nap. */
  #lastSeen = 0;
  #tailSeen = 0;
  #isParked = false;
  #willLook = false;
  #isFlushing = false;

  constructor(jobs: object, welcome: Welcome) {
    this.#jobs = jobs as Record<string, unknown>;
    this.#number = welcome.number;
    this.#board = new Board(welcome.board);
    this.#seat = new Seat(welcome.seat);
    this.#port = welcome.port;
  }

  start(): void {
    this.#port.onmessage = ({ data }: MessageEvent<Assignment>) => {
      // An earlier one that is still here was taken back.
      this.#assignment = data;
      if (!this.#willLook) this.#look();
    };
    this.#port.onmessageerror = () => {
      throw new TypeError("a job's arguments could not be read on its worker");
    };
    this.#seat.becomeReady();
    // The pool may have a job for us that it sent to a slower worker.
    this.#board.ringBell();
    this.#lookNextTurn();
  }

  #lookNextTurn(expected = 0, time = 0): void {
    this.#willLook = true;
    this.#pace(expected, time);
  }

  readonly #pace: Pacer = createPacer(() => {
    this.#willLook = false;
    this.#look();
  });

  readonly #onRoused = (): void => {
    this.#isParked = false;
    if (!this.#willLook) this.#look();
  };

  /** The only place where a job starts. It never runs while a turn is still to come. */
  #look(): void {
    if (this.#assignment !== undefined && this.#runAssigned(this.#assignment)) return;
    const board = this.#board;
    const seat = this.#seat;
    // In any other state, whoever ends that state has us look again.
    if (seat.status === ASLEEP) seat.change(ASLEEP, LOOKING);
    while (seat.status === LOOKING) {
      const position = board.next;
      this.#tailSeen = board.tail;
      if (position !== this.#tailSeen) {
        if (this.#runPosted(position)) return;
      } else if (position !== this.#lastSeen) {
        this.#lastSeen = position;
        seat.nap(NAP);
        this.#lookNextTurn();
        return;
      } else if (sharedNow() < this.#lingerUntil) {
        this.#lookNextTurn();
        return;
      } else if (seat.change(LOOKING, ASLEEP)) {
        // The pool posts and then reads our status, so one of us sees the other.
        if (board.next !== board.tail) seat.change(ASLEEP, LOOKING);
        else this.#park();
      }
    }
  }

  #park(): void {
    if (this.#isParked) return;
    const roused = this.#seat.sleep();
    this.#isParked = roused !== undefined;
    roused?.then(this.#onRoused);
  }

  /** Returns whether it got the job. */
  #runPosted(position: number): boolean {
    const posting = this.#posting;
    const inbox = decodeBuffer(MAX_PAYLOAD);
    if (inbox !== this.#inbox) {
      this.#inbox = inbox;
      posting.words = new Int32Array(inbox.buffer, 0, MAX_PAYLOAD / 4);
    }
    this.#board.copy(position, posting);
    const running = withJob(RUNNING, posting.id);
    this.#seat.startedAt = sharedNow();
    if (!this.#seat.change(LOOKING, running)) return false;
    if (!this.#board.claim(position, this.#number)) {
      this.#seat.change(running, LOOKING);
      // If the last jobs on the board were withdrawn, no claim has found it empty.
      if (this.#board.needsRefill) this.#board.ringBell();
      return false;
    }
    this.#lastSeen = (position + 1) | 0;
    if (posting.timed || this.#board.needsRefill) this.#board.ringBell();
    const [name, args] = decode(posting.length) as [string, unknown[]];
    this.#run(posting.id, posting.groupId, name, args, false);
    return true;
  }

  /** Returns whether it got the job. */
  #runAssigned({ id, timed, groupId, name, args }: Assignment): boolean {
    this.#assignment = undefined;
    const assigned = withJob(ASSIGNED, id);
    // With any other status the pool has taken the job back, and the time may be that of another job.
    if (this.#seat.status === assigned) this.#seat.startedAt = sharedNow();
    if (!this.#seat.change(assigned, withJob(RUNNING, id))) return false;
    if (timed) this.#board.ringBell();
    this.#run(id, groupId, name, args, true);
    return true;
  }

  #run(id: number, group: number, name: string, args: unknown[], mayHavePrimitives: boolean): void {
    this.#group = group;
    if (group !== 0 && this.#board.followsFailure(group, id)) {
      const report: Report = [id, this.#seat.startedAt, NEVER_RAN, undefined];
      this.#send(report, undefined);
      this.#moveOn(report, sharedNow());
      return;
    }
    let result: unknown;
    try {
      result = this.#find(name).apply(this.#jobs, mayHavePrimitives ? attach(args) : args);
      if (typeof (result as PromiseLike<unknown> | null | undefined)?.then === 'function') {
        Promise.resolve(result).then(
          (value) => this.#finish(id, value, false),
          (error: unknown) => this.#finish(id, error, true),
        );
        return;
      }
    } catch (error) {
      this.#finish(id, error, true);
      return;
    }
    this.#finish(id, result, false);
  }

  #find(name: string): JobFunction {
    const jobs = this.#jobs;
    const job = jobs[name];
    if (typeof job === 'function' && job !== Reflect.get(Object.prototype, name)) return job as JobFunction;
    const known = Object.keys(jobs).filter((key) => typeof jobs[key] === 'function');
    throw new TypeError(`there is no job named "${name}": the job module has ${known.join(', ') || 'no functions'}`);
  }

  #finish(id: number, outcome: unknown, failed: boolean): void {
    const seat = this.#seat;
    const endedAt = sharedNow();
    const report: Report = [id, seat.startedAt, endedAt - seat.startedAt, failed ? undefined : outcome];
    if (failed) this.#noteFailure(id);
    if (failed) report.push(packThrown(outcome));
    this.#noteOutput();
    try {
      this.#send(report, takeTransfers(report[3]));
    } catch (error) {
      this.#noteFailure(id);
      const thrown = packThrown(cloneFailure(outcome, failed ? 'error' : 'result', error));
      this.#port.postMessage([id, report[1], report[2], undefined, thrown]);
    }
    this.#moveOn(report, endedAt);
  }

  #noteFailure(id: number): void {
    if (this.#group !== 0) this.#board.noteFailure(this.#group, id);
  }

  #moveOn([id, , ranFor]: Report, endedAt: number): void {
    this.#seat.change(withJob(RUNNING, id), LOOKING);
    this.#board.ringBell();
    this.#lingerUntil = endedAt + LINGER;
    this.#lookNextTurn(ranFor < SHORT ? (this.#tailSeen - this.#lastSeen) | 0 : 0, endedAt);
  }

  #send(report: Report, transfers: Transferable[] | undefined): void {
    const length = transfers === undefined ? tryEncode(report, MAX_RESULT) : -1;
    if (length < 0 || !this.#seat.outbox.push(length, encodedBytes(), 0))
      this.#port.postMessage(report, transfers ?? []);
  }

  /** Keeps the pool from letting the process end, or ending this worker, before what a job logged is out. */
  #noteOutput(): void {
    if (this.#isFlushing || !flushOutput(this.#onFlushed)) return;
    this.#isFlushing = this.#seat.hasOutput = true;
  }

  readonly #onFlushed = (): void => {
    this.#isFlushing = this.#seat.hasOutput = flushOutput(this.#onFlushed);
    this.#board.ringBell();
  };
}
