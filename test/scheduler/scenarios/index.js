// A scenario is an object with:
//   name       `primitive/what`
//   setup      makes the primitives, once, and returns them in a flat object. Memory is put back before each run.
//   threads    one function `(shared, t)` for each of threads 1, 2 and so on. See engine/thread.js for `t`.
//   check      optional `(shared, t)`, run when every thread has ended and every death is announced
//   mortal     the threads that may be killed, in a second scenario `name+death`, up to `kills` times in a run
//   stalls     one or two threads that a search stalls for 10 ms, in that order and at each step in turn
//   announce   optional `(shared, t, thread)`, run by the parent for each death
//   unannounced  keeps the parent from announcing the deaths
//   periodicCheck  leaves the periodic check for dead threads on
//   joinsLate  makes joining the thread table part of the run
//   clock      the time at which a run starts, and `drift`: by thread, how far its shared clock is ahead
import { barrier } from './barrier.js';
import { cache } from './cache.js';
import { channel } from './channel.js';
import { channelEnds } from './channel-ends.js';
import { condvar } from './condvar.js';
import { deadlock } from './deadlock.js';
import { fairness } from './fairness.js';
import { ledger } from './ledger.js';
import { loads } from './loads.js';
import { mutex } from './mutex.js';
import { once } from './once.js';
import { pool } from './pool.js';
import { poolCalls } from './pool-calls.js';
import { poolParts } from './pool-parts.js';
import { queue } from './queue.js';
import { queueRaces } from './queue-races.js';
import { rateLimit } from './rate-limit.js';
import { rwLock } from './rw-lock.js';
import { select } from './select.js';
import { semaphore } from './semaphore.js';
import { sharedMap } from './shared-map.js';
import { threads } from './threads.js';
import { waitGroup } from './wait-group.js';
import { waitWhile } from './wait-while.js';
import { watch } from './watch.js';

/** Primitives on which an announced death wakes all who need it. The others need the periodic check. */
const COMPETING = /^(queue|mutex|semaphore|rw-lock|once|channel|select|map|rate|pool)\//;

function variants(scenario) {
  const full = {
    mortal: [],
    stalls: [],
    kills: 1,
    periodicCheck: false,
    joinsLate: false,
    clock: 1000,
    drift: {},
    ...scenario,
  };
  full.delays = scenario.threads.map((thread) => thread.startsAfter ?? 0);
  full.threads = scenario.threads.map((thread) => thread.body ?? thread);
  const withoutDeath = { ...full, mortal: [], hasDeaths: full.periodicCheck };
  if (full.mortal.length === 0) return [withoutDeath];
  // Nothing announces a death to a pool whose thread is blocked.
  const periodicCheck = full.periodicCheck || !COMPETING.test(full.name) || full.name.startsWith('pool/sync');
  return [withoutDeath, { ...full, name: `${full.name}+death`, periodicCheck, hasDeaths: true }];
}

export const scenarios = [
  queue,
  queueRaces,
  fairness,
  threads,
  ledger,
  mutex,
  deadlock,
  condvar,
  semaphore,
  rwLock,
  waitWhile,
  barrier,
  waitGroup,
  once,
  watch,
  channel,
  channelEnds,
  select,
  sharedMap,
  cache,
  loads,
  rateLimit,
  pool,
  poolCalls,
  poolParts,
]
  .flat()
  .flatMap(variants);

export function scenarioNamed(name) {
  const scenario = scenarios.find((each) => each.name === name);
  if (scenario === undefined) throw new Error(`there is no scenario "${name}"`);
  return scenario;
}
