import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { createBoard, PARENT, resetBoard, SEATS } from './board.js';
import { bundle } from './bundle.js';
import { Seat } from './seat.js';
import { createHost, instantiate } from './stand-ins.js';

/** Runs a scenario's `setup` on this thread. Returns what it made, and all the memory under that. */
function setUp(board, scenario, code) {
  const seat = Object.assign(new Seat(board, PARENT), { scenario });
  const host = createHost(seat, undefined);
  seat.memory = host.memory;
  resetBoard(board, scenario);
  const library = instantiate(code, host);
  // First, so that the table is buffer 0.
  const { words: table, records } = library.homeTable();
  const descriptorOf = (primitive) => library.regionOf(primitive).descriptor;
  const memoryOf = (primitive) => new Int32Array(descriptorOf(primitive).buffer);
  const received = scenario.setup({
    ...library,
    table,
    records,
    constants: host.constants,
    words: (length) => new Int32Array(host.allocate(length * 4)),
    descriptorOf,
    memoryOf,
    ledgerOf: (primitive) => memoryOf(primitive).subarray(host.constants['ledger-slab'].LEDGER),
  });
  return { received, buffers: seat.buffers };
}

/** The workers that scenarios run on. One exploration at a time. */
export class Scheduler {
  #board = createBoard();
  #bundle;
  /** By seat, the bundle that it has. */
  #sent = [];
  #workers = Array.from(
    { length: SEATS },
    (_, id) => new Worker(new URL('./worker.js', import.meta.url), { workerData: { board: this.#board, id } }),
  );

  /**
   * Explores `scenario`, with `fault` in the source if one is given, up to the first violation.
   *
   * `effort` is `{ replay }`, a printed choice list, or `{ bound, limit, runs, seed }`: every schedule with up to
   * `bound` disturbances, stopping short at a bound that has over `limit` schedules, then `runs` random ones.
   *
   * Resolves to `{ bound, searched, random, violation }`: the highest bound that was searched to its end, how many
   * schedules of each kind ran, and `{ message, choices, seed, trace }` if one failed. A replay also gives `trace`.
   * `covered` has a 1 for each statement that was counted.
   */
  async explore(scenario, effort, fault) {
    if (this.#bundle === undefined || this.#bundle.fault !== fault) this.#bundle = { fault, code: await bundle(fault) };
    const { code } = this.#bundle;
    this.#board.covered.fill(0);
    const job = { name: scenario.name, effort, ...setUp(this.#board, scenario, code) };
    const [report] = await Promise.all(
      this.#workers.slice(0, scenario.threads.length + 1).map(async (worker, id) => {
        worker.postMessage({ ...job, code: this.#sent[id] === code ? undefined : code });
        this.#sent[id] = code;
        const [reply] = await once(worker, 'message');
        if ('error' in reply) throw reply.error;
        return reply.report;
      }),
    );
    return { ...report, covered: this.#board.covered.slice() };
  }

  async close() {
    await Promise.all(this.#workers.map((worker) => worker.terminate()));
  }
}
