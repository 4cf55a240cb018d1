// A machine on which a pool with `inline` runs a list of jobs, in steps of a millisecond. Threads that can run share the
// cores evenly. It leaves out caches, memory and the transport.
import { LOOK_INTERVAL, standbyBudget, workersToStart } from '../../src/workers/pool/shared/start-rule.ts';

/** The ms of CPU that a thread takes to start, and that the pool's own thread spends on creating it. */
const THREAD_START = 40;
const HOST_COST = 2;

/**
 * Returns the ms until the last job ends. A job is `{ cpu, wait }` in ms. `load` is the CPU that each thread needs for the
 * module. For `warmUp` ms, a thread's jobs run at half speed while a helper of the engine's compiles them.
 * With `fixed`, so many workers start at once. Otherwise the rule starts up to `size`.
 */
export function simulate({ cores, size, jobs, load, warmUp = 0 }, fixed) {
  const own = { cpu: load, wait: 0, warmUp };
  const threads = [own];
  let [time, next, done, runSum, movedAt, endedAt, used, mostPerThread] = new Array(8).fill(0);
  let last;

  const standbys = () => threads.filter(({ isStandby }) => isStandby);
  function startThreads(count, isStandby) {
    for (let n = 1; n <= count; n++)
      threads.push({ cpu: THREAD_START + (isStandby ? 0 : load), wait: n * HOST_COST, warmUp, isStandby });
    own.cpu += count * HOST_COST;
  }
  const join = (standby) => Object.assign(standby, { isStandby: false, cpu: standby.cpu + load });

  function advance(thread, share) {
    const isCold = thread.startedAt !== undefined && thread.warmUp > 0;
    const speed = isCold ? share / 2 : share;
    for (let left = 1; left > 1e-9; ) {
      const waited = Math.min(thread.wait, left);
      const computed = Math.min(thread.cpu, (left - waited) * speed);
      [thread.cpu, thread.wait] = [thread.cpu - computed, thread.wait - waited];
      left -= computed / speed + waited;
      used += isCold ? 4 * computed : computed;
      if (isCold) thread.warmUp -= 2 * computed;
      if (thread.cpu > 0 || thread.wait > 0 || thread.isStandby) return;
      if (thread.startedAt !== undefined)
        [done, runSum, endedAt] = [done + 1, runSum + time - left - thread.startedAt, time];
      thread.startedAt = undefined;
      if (next === jobs.length) return;
      if (thread === own && fixed === undefined) lookAsHost();
      const job = jobs[next++];
      Object.assign(thread, { cpu: thread.cpu + job.cpu, wait: job.wait, startedAt: time - left });
      movedAt = time;
    }
  }

  function coresUsedSince(reading) {
    const [passed, spent] = [time - reading.time, used - reading.used];
    if (threads.length - standbys().length === 1) reading.helpers += Math.max(spent - passed, 0);
    Object.assign(reading, { time, used });
    return spent / passed;
  }

  /** As demand.ts and inline.ts do. */
  function lookAsHost() {
    if (last === undefined) {
      [last, endedAt] = [{ time, used, helpers: 0 }, time];
      const affordable = Math.ceil(standbyBudget(THREAD_START + load) / HOST_COST);
      startThreads(Math.min(jobs.length - 1, cores - 1, affordable), true);
    }
    if (time - last.time < LOOK_INTERVAL) return;
    const coresUsed = coresUsedSince(last);
    const working = threads.length - standbys().length;
    mostPerThread = Math.min(Math.max(mostPerThread, coresUsed / working), 1);
    const wanted = workersToStart({
      cores,
      threads: working,
      coresUsed,
      mostPerThread,
      waiting: jobs.length - next,
      coming: 0,
      jobTime: (runSum + time - endedAt) / (done + Math.sign(time - endedAt)),
      stalledFor: time - movedAt,
      startTime: THREAD_START + load + Math.max(last.helpers - standbys().length * THREAD_START, 0),
    });
    const count = Math.min(wanted, size + 1 - working);
    startThreads(count - standbys().slice(0, count).map(join).length, false);
    if (count > 0) movedAt = time;
  }

  /** As stand-by.ts does. */
  function lookAsStandby(standby) {
    standby.last ??= { time, used, helpers: 0 };
    if (time - standby.last.time < LOOK_INTERVAL) return;
    const coresUsed = coresUsedSince(standby.last);
    const ranFor = time - own.startedAt;
    const startTime = LOOK_INTERVAL + load + standby.last.helpers;
    const figures = { cores, threads: threads.indexOf(standby), coresUsed, mostPerThread: 0, coming: 0, startTime };
    if (workersToStart({ ...figures, waiting: jobs.length - next, jobTime: ranFor, stalledFor: ranFor }) > 0)
      join(standby);
  }

  startThreads(fixed ?? 0, false);
  while (done < jobs.length) {
    time++;
    const computing = threads.filter(({ cpu, wait }) => cpu > 0 && wait < 1);
    const cold = computing.filter((thread) => thread.startedAt !== undefined && thread.warmUp > 0);
    const share = Math.min(cores / (computing.length + cold.length), 1);
    for (const thread of threads) advance(thread, share);
    if (fixed !== undefined) continue;
    // The host cannot look while its own job computes.
    if (own.wait > 0) lookAsHost();
    for (const standby of standbys()) if (standby.cpu === 0) lookAsStandby(standby);
  }
  return time;
}

/** The rule's time over that of the best fixed number of workers. */
export function distanceOf(machine) {
  const sizes = [0, 1, 2, 3, 5, 7, 11, 15, 23, 31, 47, 63].filter((size) => size <= machine.size);
  return simulate(machine) / Math.min(...sizes.map((size) => simulate(machine, size)));
}
