import { checkCount, checkFlag, isDetached, show, wrongType } from '../../sync/support/checks.js';
import type { PermitSource } from '../../sync/support/options.js';
import type { LimiterOptions, Rate } from './types.js';

/** A limiter's options, checked and with their defaults. */
export interface Settings {
  concurrency: number;
  permits: PermitSource | undefined;
  rate: Rate | undefined;
  perKey: number | undefined;
  maxQueue: number;
  rejectOnClear: boolean;
}

export function readSettings(input: unknown): Settings {
  const { concurrency, permits, rate, perKey, maxQueue = Infinity, rejectOnClear } = toOptions(input);
  if (permits !== undefined && !isPermitSource(permits)) {
    throw wrongType('permits', 'a Semaphore or another PermitSource', permits);
  }
  const cappedOtherwise = concurrency === undefined && (permits ?? rate ?? perKey) !== undefined;
  return {
    concurrency: cappedOtherwise ? Infinity : checkConcurrency(concurrency),
    permits,
    rate: rate === undefined ? undefined : checkRate(rate),
    perKey: perKey === undefined || perKey === Infinity ? perKey : checkCount('perKey', perKey, 1),
    // A task that asks for permits waits for the answer, so there must be a place for one.
    maxQueue: maxQueue === Infinity ? maxQueue : Math.max(checkCount('maxQueue', maxQueue, 0), permits ? 1 : 0),
    rejectOnClear: checkFlag('rejectOnClear', rejectOnClear, true),
  };
}

/** A number out of range is a `TypeError` too, because it is one in p-limit. */
export function checkConcurrency(value: unknown): number {
  if (typeof value === 'number' && value >= 1 && (Number.isInteger(value) || value === Infinity)) return value;
  throw wrongType('concurrency', 'an integer from 1 up, or Infinity', value);
}

function toOptions(input: unknown): LimiterOptions {
  if (isPermitSource(input) || isDetached(input)) return { permits: input as PermitSource };
  return typeof input === 'object' && input !== null ? input : { concurrency: input as number };
}

function isPermitSource(value: unknown): boolean {
  return typeof (value as Partial<PermitSource> | null | undefined)?.acquire === 'function';
}

function checkRate(rate: Rate): Rate {
  if (typeof rate !== 'object' || rate === null) throw wrongType('rate', 'an object with count and interval', rate);
  const count = checkCount('rate.count', rate.count, 1);
  const { interval } = rate;
  if (typeof interval !== 'number') throw wrongType('rate.interval', 'a number of milliseconds', interval);
  if (!(interval > 0 && interval < Infinity)) {
    throw new RangeError(`rate.interval must be a finite number of milliseconds above 0, got ${show(interval)}`);
  }
  return { count, interval };
}
