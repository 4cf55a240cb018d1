import { setTimeout as delay } from 'node:timers/promises';
import { Actor } from './actor.js';
import { createBoard } from './board.js';
import { Crew, SPARED_SEAT } from './crew.js';
import { Random } from './random.js';
import { bump, read } from './tally.js';

/**
 * A load is the default export of a file in loads/. Only `create` is required.
 *
 * @typedef {object} Load
 * @property {() => unknown} create Makes `shared`, on the main thread. Workers get it only if there is a `step`.
 * @property {(shared, actor: Actor) => Promise<boolean | void>} [step] One operation on a worker, which may die at any
 *   point. Resolves to false if it did not get through; a load that never does is taken to hang.
 * @property {(shared, actor: Actor) => Promise<boolean | void>} [drive] As `step`, but on the main thread, in a loop of
 *   its own. It must not block.
 * @property {(shared, actor: Actor) => unknown} [verify] Checks and clean-up, once every worker and `drive` has ended.
 */

async function open(url) {
  const load = (await import(url)).default;
  return { name: /([^/]+)\.js$/.exec(url)[1], url, load, shared: await load.create() };
}

/** Returns a function that names the counters which have stood still for `patience` ms. */
function watchProgress(counters, patience) {
  const seen = new Map();
  return () =>
    Object.keys(counters).filter((name) => {
      const count = counters[name]();
      if (seen.get(name)?.count !== count) seen.set(name, { count, at: performance.now() });
      return performance.now() - seen.get(name).at > patience;
    });
}

/** Runs the loads at `urls` until `seconds` or `kills` is reached or something is violated, and returns the figures. */
export async function chaos({ urls, threads, seed, seconds, kills, patience, onProgress }) {
  const loads = await Promise.all(urls.map(open));
  const board = createBoard(
    threads + 1,
    loads.map(({ name }) => name),
  );
  const violations = [];
  const report = (violation) => violations.push(violation);
  const mainActor = (index) =>
    new Actor({ board, seed: seed + index, id: 1, seat: 0, lane: 0, blocking: 'never', report });
  const start = performance.now();

  const forWorkers = loads.filter(({ load }) => load.step).map(({ name, url, shared }) => ({ name, url, shared }));
  const crew = forWorkers.length > 0 ? new Crew({ board, seed, loads: forWorkers, report }) : undefined;
  const drivers = loads.filter(({ load }) => load.drive).map((entry, at) => mainActor(at).work([entry], 'drive'));
  const figures = () => ({
    seconds: (performance.now() - start) / 1000,
    operations: Object.fromEntries(loads.map(({ name }) => [name, read(board.operations[name])])),
    kills: read(board.kills),
    deaths: crew?.deaths ?? {},
    timeouts: read(board.timeouts),
    aborts: read(board.aborts),
    violations,
  });

  const counters = Object.fromEntries(loads.map(({ name }) => [name, () => read(board.operations[name])]));
  if (crew) counters['the worker that is never killed'] = () => Atomics.load(board.pulses, SPARED_SEAT);
  const stalled = watchProgress(counters, patience);
  const random = new Random(seed, 0);
  for (let now = figures(); now.seconds < seconds && now.kills < kills && violations.length === 0; now = figures()) {
    onProgress(now);
    await delay(random.below(60));
    crew?.strike();
    for (const name of stalled()) report(`hang: ${name} got nowhere for ${patience} ms`);
  }

  bump(board.stop);
  const finish = async () => {
    await Promise.all(drivers);
    while (crew?.size > 0) await delay(5);
    for (const entry of loads) if (entry.load.verify) await mainActor(0).perform(entry, 'verify');
    return true;
  };
  if (violations.length === 0 && !(await Promise.race([finish(), delay(patience, false)]))) {
    report(`hang: the run had not wound down ${patience} ms after it was told to stop`);
  }
  await crew?.terminate();
  return figures();
}
