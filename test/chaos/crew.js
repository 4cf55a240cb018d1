import { Worker } from 'node:worker_threads';
import { smallHeap } from '../support/dying.js';
import { FATES, MAX_LANES } from './board.js';
import { Random } from './random.js';
import { bump, read } from './tally.js';

/** This seat's worker is never killed, so that no kill can cover up its hanging. */
export const SPARED_SEAT = 1;

// Weighted towards `terminate`, which alone strikes at any instruction, and away from the slow filling of a heap.
const WAYS = [
  ...Array(10).fill('terminate'),
  ...Array(3).fill(['uncaught error', 'process.exit', 'just ending']).flat(),
  'exhausted heap',
];

/** The workers of a run: kills them at random, and replaces them until the run stops. */
export class Crew {
  /** Deaths by way. */
  deaths = Object.fromEntries(WAYS.map((way) => [way, 0]));
  #members = new Map();
  #lastId = 1;
  #settings;
  #random;

  constructor(settings) {
    this.#settings = settings;
    this.#random = new Random(settings.seed);
    for (let seat = 1; seat < settings.board.seats; seat++) this.#start(seat);
  }

  get size() {
    return this.#members.size;
  }

  /** Kills a random worker, unless it is still starting or already dying, or too few would be left working. */
  strike() {
    const { board } = this.#settings;
    const working = [...this.#members.values()].filter(({ isReady, way }) => isReady && way === undefined);
    const victim = this.#random.pick(working);
    if (working.length <= this.size / 2 || victim.seat === SPARED_SEAT) return;
    const way = this.#random.pick(WAYS);
    // A thread cannot just end while its other tasks go on.
    victim.way = way === 'just ending' && victim.lanes > 1 ? 'terminate' : way;
    Atomics.store(board.living, victim.seat, 0);
    if (victim.way === 'terminate') victim.worker.terminate();
    else Atomics.store(board.fates, victim.seat, FATES.indexOf(way));
  }

  terminate() {
    for (const member of this.#members.values()) member.way ??= 'terminate';
    return Promise.all([...this.#members.values()].map(({ worker }) => worker.terminate()));
  }

  #start(seat) {
    const { board, seed, loads, report } = this.#settings;
    const id = ++this.#lastId;
    const lanes = seat === SPARED_SEAT || !this.#random.oneIn(3) ? 1 : MAX_LANES;
    Atomics.store(board.fates, seat, 0);
    Atomics.store(board.living, seat, id);
    const worker = new Worker(new URL('./worker.js', import.meta.url), {
      ...smallHeap,
      workerData: { board, seed, id, seat, lanes, loads },
    });
    const member = { worker, seat, lanes, isReady: false, way: undefined };
    this.#members.set(seat, member);

    worker.on('message', ({ violation }) => {
      if (violation === undefined) member.isReady = true;
      else report(violation);
    });
    worker.on('error', (error) => {
      const isPlanned = error.message === 'a planned death' || member.way === 'exhausted heap';
      if (!isPlanned) report(`a worker failed: ${error.stack}`);
    });
    worker.on('exit', () => {
      this.#members.delete(seat);
      if (read(board.stop) !== 0) return;
      if (member.way === undefined) return report('a worker ended that nobody had killed');
      this.deaths[member.way]++;
      bump(board.kills);
      this.#start(seat);
    });
  }
}
