import { checkCount, checkOptions } from '../../sync/support/arguments/checks.js';
import type { PermitSource } from '../../sync/support/arguments/options.js';
import { NO_OPTIONS, readOptions } from '../../sync/support/arguments/read-options.js';
import type { RedisClient } from './claim.js';
import { checkClientAndKey } from './link.js';
import { RedisSource } from './source.js';

/** Options of `redisPermits`. */
export interface RedisPermitsOptions {
  /**
   * Milliseconds for which permits outlive their last renewal, and so how long a dead process keeps them.
   * At least 100, and the same for every user of the key. Default: 10,000.
   */
  leaseTime?: number | undefined;
  /** Average milliseconds between tries while the permits are taken, from 1 to 60,000. Default: 10. */
  retryInterval?: number | undefined;
}

/**
 * A cap of `count` permits that every process using `key` on one Redis shares, to pass to `createLimiter`.
 *
 * ```ts
 * const limit = createLimiter(redisPermits(client, 'exports', 5));
 * await limit.run(({ signal }) => fetch(url, { signal }));
 * ```
 *
 * Permits are leases, renewed while they are held. One that cannot be renewed aborts its task's signal with a
 * `LeaseLostError`; a task that ignores the signal then runs outside the cap. While Redis is out of reach, requests
 * reject with a `RedisUnavailableError`. There is no order between processes.
 *
 * @param client An ioredis client, which stays yours to close.
 * @throws `TypeError` or `RangeError` for a bad argument.
 */
export function redisPermits(
  client: RedisClient,
  key: string,
  count: number,
  options?: RedisPermitsOptions,
): PermitSource {
  checkClientAndKey(client, key);
  checkCount('count', count, 1);
  checkOptions(options);
  const { leaseTime = 10_000, retryInterval = 10 } =
    readOptions(options, 'redisPermits', ['leaseTime', 'retryInterval']) ?? NO_OPTIONS;
  checkCount('leaseTime', leaseTime, 100);
  checkCount('retryInterval', retryInterval, 1, 60_000);
  return new RedisSource({ client, key, count, leaseTime }, retryInterval);
}
