import { cases as cache } from './cache.js';
import { cases as calling } from './calling.js';
import { cases as channel } from './channel.js';
import { cases as codec } from './codec.js';
import { cases as contended } from './contended.js';
import { cases as crowd } from './crowd.js';
import { cases as idle } from './idle.js';
import { cases as limiter } from './limiter.js';
import { cases as loading } from './loading.js';
import { cases as memory } from './memory.js';
import { cases as payloads } from './payloads.js';
import { cases as pool } from './pool.js';
import { cases as rateLimit } from './rate-limit.js';
import { cases as runSync } from './run-sync.js';
import { cases as select } from './select.js';
import { cases as service } from './service.js';
import { cases as sharedCores } from './shared-cores.js';
import { cases as sharedMap } from './shared-map.js';
import { cases as startUp } from './start-up.js';
import { cases as steady } from './steady.js';
import { cases as uncontended } from './uncontended.js';

/**
 * A case has an `id`, a `title`, its `candidates` and optionally the `runtime` that they need, and Node's `flags` by name.
 * It runs on the `machine` of machines.js that it names, or else on that of the command line.
 * It gets `roundsFactor` times the rounds: more if its margin is within the noise, fewer if it is slow to start.
 * A candidate returns its figures: `ns` for one operation, and any others.
 * A target limits threadgate's figure `of` (default `ns`) to `atMost` times the best of the candidates `against`,
 * or to `atMost` itself if it names none.
 */
export const cases = [
  ...uncontended,
  ...contended,
  ...crowd,
  ...limiter,
  ...channel,
  ...select,
  ...sharedMap,
  ...cache,
  ...loading,
  ...rateLimit,
  ...codec,
  ...pool,
  ...startUp,
  ...steady,
  ...payloads,
  ...runSync,
  ...calling,
  ...sharedCores,
  ...service,
  ...idle,
  ...memory,
];
