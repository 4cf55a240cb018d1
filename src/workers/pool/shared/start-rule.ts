// How many further workers would make the work of a pool with `inline` end sooner. The rule only knows measured figures,
// so that test/pool/start-rule.test.js can try it on simulated machines.

/** The ms between two uses of the rule. A process's CPU time is too coarse for less. */
export const LOOK_INTERVAL: number = 25;

/** A worker must get work for this many times what it costs, since the figures are only estimates. */
const PAYBACK = 2;
/** What wastes no more than one part in so many is done even if it may not help. */
const SAFE_SHARE = 10;
/** Threads compete for something, such as a CPU quota, if each now gets less than this share of what one used to get. */
const CROWDED = 0.6;
/** A thread fits on the cores if no more than this share of what it would use is missing. */
const SLACK = 0.25;

export interface Figures {
  cores: number;
  /** How many threads run jobs or are about to, the pool's own included. */
  threads: number;
  /** How many cores the process has kept busy since the last look. */
  coresUsed: number;
  /** The most that this has been for each thread, but no more than 1. */
  mostPerThread: number;
  /** How many jobs wait, and how many more are expected. */
  waiting: number;
  coming: number;
  /** The ms that a job takes on average, and for which no job or worker has started. */
  jobTime: number;
  stalledFor: number;
  /** The ms that a worker takes to start, to load its module and to warm up. */
  startTime: number;
}

/** How many more threads the cores have room for, if each uses as much as the present ones. Those that wait use little. */
function roomOnCores({ cores, threads, coresUsed, mostPerThread }: Figures): number {
  const perThread = coresUsed / threads;
  if (mostPerThread > CROWDED && perThread < CROWDED * mostPerThread && coresUsed > CROWDED) return 0;
  return Math.floor((cores - coresUsed) / perThread + SLACK);
}

/** How many more workers would each bring the end nearer by enough to pay for their start. */
function roomInWork({ threads, waiting, coming, jobTime, startTime }: Figures): number {
  const jobs = waiting + coming;
  // Any that gets a job which is long enough.
  if (jobTime >= PAYBACK * startTime) return jobs;
  const work = jobs * jobTime;
  if (work < threads * PAYBACK * startTime) return 0;
  // What is left when they have started is shared out, so the nth thread saves about one part in n × n of it.
  const left = work - threads * startTime;
  return Math.max(
    Math.floor(Math.sqrt((left * SAFE_SHARE) / startTime)) - threads,
    Math.floor(left / startTime / PAYBACK),
    1,
  );
}

/** For how many ms the pool's thread may be busy starting standbys, which it may never need. */
export function standbyBudget(startTime: number): number {
  return startTime / SAFE_SHARE;
}

export function workersToStart(figures: Figures): number {
  const { threads, waiting, coming, jobTime, stalledFor, startTime } = figures;
  // The running jobs may be waiting for the others, whatever the jobs before them took.
  const forWork = Math.max(roomInWork(figures), stalledFor >= PAYBACK * startTime ? threads : 0);
  // Cores that seem free may not be, so it grows in steps unless a mistake would cost little.
  const step = Math.max(4 * threads, Math.floor(((waiting + coming) * jobTime) / (SAFE_SHARE * startTime)));
  const least = stalledFor >= SAFE_SHARE * startTime ? 1 : 0;
  return Math.min(waiting, Math.max(least, Math.min(forWork, roomOnCores(figures), step)));
}
