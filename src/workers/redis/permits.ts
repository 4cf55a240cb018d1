import { checkCount, checkOptions } from '../../sync/support/arguments/checks.js';
import type { PermitSource } from '../../sync/support/arguments/options.js';
import { NO_OPTIONS, readOptions } from '../../sync/support/arguments/read-options.js';
import { type RedisClient, scriptsOf } from './client.js';
import { checkKey } from './link.js';
import { RedisSource } from './source.js';

/** Options of `redisPermits`. */
export interface RedisPermitsOptions {
  /**
   * How many milliseconds Redis keeps a task's permits after their last renewal, and so how long a dead process keeps
   * them. Renewal is automatic, so this does not limit how long a task runs. It must be at least 100, and the same in
   * every process that uses the key. Default: 10,000.
   */
  leaseTime?: number | undefined;
  /** The average milliseconds between two tries while too few permits are free, from 1 to 60,000. Default: 10. */
  retryInterval?: number | undefined;
}

/**
 * Makes a cap of `count` permits that all processes share if they use the same `key` on the same Redis. Give it to
 * `createLimiter`, and each task runs only while it holds a permit. The package `redis-semaphore` must be installed.
 *
 * ```ts
 * const limit = createLimiter(redisPermits(client, 'exports', 5));
 * await limit.run(({ signal }) => fetch(url, { signal }));
 * ```
 *
 * A task holds its permits on a lease, which is renewed while it runs and expires if its process dies. If the lease
 * cannot be renewed, the task rejects with a `LeaseLostError` and its signal aborts, so pass that signal on. While Redis
 * cannot be reached, waiting tasks reject with a `RedisUnavailableError`.
 *
 * @param client A client of the `redis` package or of ioredis. You connect it and close it yourself.
 * @param key The name of the cap. Its data is at `semaphore:<key>`.
 * @param count How many permits there are. Every process must give the same number.
 * @throws `TypeError` or `RangeError` for a bad argument.
 */
export function redisPermits(
  client: RedisClient,
  key: string,
  count: number,
  options?: RedisPermitsOptions,
): PermitSource {
  const scripts = scriptsOf(client);
  checkKey(key);
  checkCount('count', count, 1);
  checkOptions(options);
  const { leaseTime = 10_000, retryInterval = 10 } =
    readOptions(options, 'redisPermits', ['leaseTime', 'retryInterval']) ?? NO_OPTIONS;
  checkCount('leaseTime', leaseTime, 100);
  checkCount('retryInterval', retryInterval, 1, 60_000);
  return new RedisSource({ client: scripts, key, count, leaseTime }, retryInterval);
}
