import {
  checkCount,
  checkFlag,
  checkNaming,
  isDetached,
  messageOf,
  show,
  wrongType,
} from '../../sync/support/arguments/checks.js';
import type { PermitSource } from '../../sync/support/arguments/options.js';
import { isGiven, readOptions } from '../../sync/support/arguments/read-options.js';
import { warnOnce } from '../../sync/support/errors/warn.js';
import type { LimiterOptions, Rate, RateSource } from './types.js';

const OPTIONS = [
  'concurrency',
  'permits',
  'rate',
  'perKey',
  'ratePerKey',
  'maxQueue',
  'rejectOnClear',
  'name',
  'trace',
];
const CONCURRENCY = 'an integer from 1 up, or Infinity';
const RATE_OPTIONS = ['count', 'interval'];

/** A limiter's options, checked and with their defaults. */
export interface Settings {
  concurrency: number;
  permits: PermitSource | undefined;
  rate: Rate | RateSource | undefined;
  perKey: number | undefined;
  ratePerKey: Rate | undefined;
  maxQueue: number;
  rejectOnClear: boolean;
  /** Ends the message of a `TimeoutError`. It is '' without a name. */
  where: string;
  trace: boolean;
}

export function readSettings(input: unknown, call: string): Settings {
  const options = toOptions(input, call);
  const { concurrency, permits, rate, perKey, ratePerKey, maxQueue = Infinity, rejectOnClear } = options;
  if (permits !== undefined && !isPermitSource(permits)) {
    throw wrongType('permits', 'a Semaphore or another PermitSource', permits);
  }
  const cappedOtherwise = concurrency === undefined && (permits ?? rate ?? perKey ?? ratePerKey) !== undefined;
  if (concurrency === undefined && !cappedOtherwise && isOptions(input)) {
    const { message } = wrongType('concurrency', CONCURRENCY, undefined);
    throw new TypeError(`${message}: the options need one of concurrency, permits, rate and perKey, or ratePerKey`);
  }
  const { name, trace } = readNaming(options, call);
  return {
    concurrency: cappedOtherwise ? Infinity : checkConcurrency(concurrency),
    permits,
    rate: checkAnyRate(rate),
    ratePerKey: ratePerKey === undefined ? undefined : checkRate(ratePerKey, 'ratePerKey'),
    perKey: perKey === undefined || perKey === Infinity ? perKey : checkCount('perKey', perKey, 1),
    // A task that asks for permits waits for the answer, so there must be a place for one.
    maxQueue: maxQueue === Infinity ? maxQueue : Math.max(checkCount('maxQueue', maxQueue, 0), permits ? 1 : 0),
    rejectOnClear: checkFlag('rejectOnClear', rejectOnClear, true),
    where: name === undefined ? '' : ` on Limiter "${name}"`,
    trace,
  };
}

/** A bad value only warns, since a program may use these two names for fields of its own. */
function readNaming(options: LimiterOptions, call: string): ReturnType<typeof checkNaming> {
  try {
    return checkNaming(options);
  } catch (error) {
    warnOnce(`${call} naming`, () => `${call} ignores name and trace: ${messageOf(error)}`);
    return { name: undefined, trace: false };
  }
}

/** A number out of range is a `TypeError` too, because it is one in p-limit. */
export function checkConcurrency(value: unknown): number {
  if (typeof value === 'number' && value >= 1 && (Number.isInteger(value) || value === Infinity)) return value;
  throw wrongType('concurrency', CONCURRENCY, value);
}

export function isOptions(value: unknown): value is object {
  return typeof value === 'object' && value !== null;
}

function toOptions(input: unknown, call: string): LimiterOptions {
  if (isPermitSource(input) || isDetached(input)) return optionsOf(undefined, input as PermitSource);
  if (isRateSource(input)) throw new TypeError(`${call} takes a RateLimit or another RateSource as the option rate`);
  return isOptions(input) ? readOptions(input, call, OPTIONS) : optionsOf(input as number, undefined);
}

/** Has every option, so that it inherits none. An object without a prototype would be slower to make and to read. */
function optionsOf(concurrency: number | undefined, permits: PermitSource | undefined): LimiterOptions {
  const no = undefined;
  return {
    concurrency,
    permits,
    rate: no,
    perKey: no,
    ratePerKey: no,
    maxQueue: no,
    rejectOnClear: no,
    name: no,
    trace: no,
  };
}

function isPermitSource(value: unknown): boolean {
  return typeof (value as Partial<PermitSource> | null | undefined)?.acquire === 'function';
}

export function isRateSource(value: unknown): value is RateSource {
  return isOptions(value) && isGiven(value, 'take') && typeof (value as RateSource).take === 'function';
}

export function checkAnyRate(rate: Rate | RateSource | undefined): Rate | RateSource | undefined {
  return rate === undefined || isRateSource(rate) ? rate : checkRate(rate, 'rate');
}

function checkRate(given: Rate, name: string): Rate {
  if (!isOptions(given) || isDetached(given) || isRateSource(given))
    throw wrongType(name, 'an object with count and interval', given);
  const rate = readOptions(given, name, RATE_OPTIONS);
  const count = checkCount(`${name}.count`, rate.count, 1);
  const { interval } = rate;
  if (typeof interval !== 'number') throw wrongType(`${name}.interval`, 'a number of milliseconds', interval);
  if (!(interval > 0 && interval < Infinity)) {
    throw new RangeError(`${name}.interval must be a finite number of milliseconds above 0, got ${show(interval)}`);
  }
  return Object.freeze({ count, interval });
}
