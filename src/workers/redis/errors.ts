import { ThreadgateError } from '../../sync/support/errors/errors.js';

/** Redis failed a request, or did not answer it in time. */
export class RedisUnavailableError extends ThreadgateError {
  override name = 'RedisUnavailableError';
  override readonly code = 'ERR_THREADGATE_REDIS_UNAVAILABLE';
}

/** Permits have gone, or are about to go, to someone else before their release. */
export class LeaseLostError extends ThreadgateError {
  override name = 'LeaseLostError';
  override readonly code = 'ERR_THREADGATE_LEASE_LOST';
}
