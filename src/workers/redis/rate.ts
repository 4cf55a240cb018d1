import { checkWait } from '../../sync/support/arguments/checks.js';
import {
  checkCost,
  checkSharedRate,
  checkSpan,
  type Rate,
  type RateSource,
  readRate,
  type TakeOptions,
  tooCostly,
} from '../../sync/support/arguments/rates.js';
import { readOptions } from '../../sync/support/arguments/read-options.js';
import { TAKE } from '../../sync/support/arguments/wait-options.js';
import { TimeoutError } from '../../sync/support/errors/errors.js';
import { now } from '../../sync/support/time/clock.js';
import { isOvertaken, withCount } from '../limiter/own-rates.js';
import { type RedisClient, scriptsOf } from './client.js';
import { checkKey, Link, sleep } from './link.js';
import { RATE_SCRIPT } from './rate-script.js';

/** How many ms Redis may take to answer, as for `redisPermits` with its default lease. */
const PATIENCE = 5000;
/** A grant is stale if it is read later than this (ms), and later than this share of the interval. */
const STALE_AFTER = 50;
const STALE_SHARE = 0.05;
/** How often a stale grant is replaced, so that a slow connection still gets through. */
const MAX_RETAKES = 2;

/** A rate limit that processes share through Redis. {@link redisRate} makes one. */
export interface RedisRate extends RateSource {
  /**
   * Waits until the rate has room for `cost`, by default 1, and uses that much up. It rejects with a `TimeoutError` after
   * `timeout` milliseconds, with the reason of `signal` if that aborts, and with a `RedisUnavailableError` in an outage.
   */
  take(options?: TakeOptions): Promise<void>;
  /**
   * Stops all grants to all processes for `ms` milliseconds, as after an HTTP 429. It never shortens a pause that is under
   * way. The promise resolves once Redis has recorded the pause, and does not wait for its end.
   */
  pauseFor(ms: number): Promise<void>;
}

/**
 * Makes a rate limit that all processes share if they use the same `key` on the same Redis. The costs that it grants in
 * any `interval` milliseconds add up to at most `count`. Give it to `createLimiter` as `rate`, or call its `take`. The
 * package `redis-semaphore` must be installed.
 *
 * ```ts
 * const limit = createLimiter({ rate: redisRate(client, 'search-api', { count: 100, interval: 1000 }) });
 * ```
 *
 * While Redis cannot be reached, waiting tasks reject with a `RedisUnavailableError`.
 *
 * @param client A client of the `redis` package or of ioredis. You connect it and close it yourself.
 * @param key The name of the rate. Its data is at `rate:<key>`.
 * @param rate The `count` and the `interval` in milliseconds. Every process must give the same values.
 * @throws `TypeError` or `RangeError` for a bad argument.
 */
export function redisRate(client: RedisClient, key: string, rate: Rate): RedisRate {
  const scripts = scriptsOf(client);
  checkKey(key);
  const { count, interval } = checkSharedRate(readRate('rate', rate, 'redisRate'));
  const link = new Link(`the rate ${JSON.stringify(key)}`, PATIENCE);
  /** The usual delay of the connection does not count as stale. */
  let fastest = Infinity;

  /** Resolves to 0 for a grant, or to the ms to wait. */
  const ask = async (cost: number, pause: number): Promise<number> => {
    const args = [count, Math.ceil(interval * 1000), cost, Math.ceil(pause * 1000)];
    return Number(await link.ask(() => scripts.eval(RATE_SCRIPT, 1, `rate:${key}`, ...args))) / 1000;
  };

  /** Resolves to whether it got the grant, which without `waits` it tries for once. */
  const obtain = async (cost: number, waits: boolean, signal: AbortSignal): Promise<boolean> => {
    for (let retakes = 0, shortest = Infinity; ; ) {
      signal.throwIfAborted();
      const sentAt = now();
      const delay = await ask(cost, 0);
      const took = now() - sentAt;
      shortest = Math.min(shortest, took);
      fastest = Math.min(fastest, took);
      if (!waits) return delay === 0;
      if (delay > 0) await sleep(delay, signal);
      else if (took - fastest <= Math.max(STALE_AFTER, STALE_SHARE * interval)) return true;
      else if (retakes++ === MAX_RETAKES) {
        fastest = shortest;
        return true;
      }
    }
  };

  const source: RedisRate = {
    async take(given) {
      const options = readOptions(given, 'rate.take', TAKE);
      const timeout = checkWait(options);
      const cost = checkCost(options?.cost);
      if (cost > count) throw tooCostly(cost, count);
      // Made here, so that it has the caller's frames.
      const timedOut =
        timeout < Infinity && new TimeoutError(`The rate ${JSON.stringify(key)} had no room within ${timeout} ms`);
      let obtaining: Promise<boolean> | undefined;
      const request = (ended: AbortSignal): Promise<boolean> => {
        obtaining = obtain(cost, timeout > 0, ended);
        return obtaining;
      };
      const isGranted = await link.inTurn(request, timeout, timedOut, options?.signal).catch((error: unknown) => {
        // The limiter still has a use for a grant that is on its way.
        if (obtaining !== undefined && isOvertaken(error)) return obtaining;
        throw error;
      });
      if (!isGranted) throw timedOut;
    },
    pauseFor(ms) {
      const pausing = ask(0, checkSpan('ms', ms)).then(() => {});
      // It is easily left unawaited, as a RateLimit's can be, and the next `take` tells of an outage anyway.
      pausing.catch(() => {});
      return pausing;
    },
  };
  return withCount(source, count);
}
