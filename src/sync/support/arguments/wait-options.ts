import { isJobSignal } from '../cancelling/job-signal.js';
import type { Entry } from '../errors/call-site.js';
import { checkCount, checkDuration, checkFlag, checkOptions, checkWait } from './checks.js';
import type { AcquireOptions } from './options.js';
import { checkCost, checkTtl } from './rates.js';
import { isGiven, readOptions } from './read-options.js';

type Names = readonly string[];

// The options that each kind of call takes, in its async, blocking and try form. `timeout` and `signal` come first.
export const WAIT: Names = ['timeout', 'signal'];
export const SYNC_WAIT: Names = ['timeout'];
const TRY: Names = [];
export const LOCK: Names = ['timeout', 'signal', 'ignorePoison'];
export const SYNC_LOCK: Names = ['timeout', 'ignorePoison'];
export const TRY_LOCK: Names = ['ignorePoison'];
export const ACQUIRE: Names = ['timeout', 'signal', 'weight'];
export const SYNC_ACQUIRE: Names = ['timeout', 'weight'];
export const TRY_ACQUIRE: Names = ['weight'];
export const TAKE: Names = ['timeout', 'signal', 'cost'];
export const SYNC_TAKE: Names = ['timeout', 'cost'];
export const TRY_TAKE: Names = ['cost'];
export const SET: Names = ['timeout', 'signal', 'ttl'];
export const SYNC_SET: Names = ['timeout', 'ttl'];
export const TRY_SET: Names = ['ttl'];

/** A call's options, checked and with their defaults. */
export interface Wait {
  readonly timeout: number;
  readonly signal: AbortSignal | undefined;
  readonly ignorePoison: boolean;
  readonly weight: number;
  readonly cost: number;
  readonly ttl: number | undefined;
  /** Where the stack of its `TimeoutError` is cut. */
  readonly entry: Entry | undefined;
}

export const PLAIN_WAIT: Wait = {
  timeout: Infinity,
  signal: undefined,
  ignorePoison: false,
  weight: 1,
  cost: 1,
  ttl: undefined,
  entry: undefined,
};

/** The `with…` form that is passing its options on. */
let outer: { options: unknown; call: string; entry: Entry } | undefined;

/** Returns `options`, and has the `readWait` that gets them next speak of `call`, which is what the user wrote. */
export function forward<Options>(options: Options, call: string, entry: Entry): Options {
  outer = { options, call, entry };
  return options;
}

/** Reads the options of `call`, which takes those in `names`. Throws the reason of an aborted signal. */
export function readWait(options: object | undefined, call: string, names: Names, entry?: Entry): Wait {
  return options === undefined ? PLAIN_WAIT : readGiven(options, call, names, entry);
}

/** For a try form that has no options, and is easily given a `timeout`. */
export function warnOfOptions(options: unknown, call: string): void {
  if (options !== undefined) readOptions(options, call, TRY);
}

/** The names are spelled out, since V8 then answers without a search. A hit in a cache would spend a tenth of its time here. */
function mayInherit(): boolean {
  const all = Object.prototype;
  return (
    'timeout' in all || 'signal' in all || 'ignorePoison' in all || 'weight' in all || 'cost' in all || 'ttl' in all
  );
}

function readGiven(options: AcquireOptions, call: string, names: Names, entry: Entry | undefined): Wait {
  if (outer !== undefined && outer.options === options) ({ call, entry } = outer);
  outer = undefined;
  checkOptions(options);
  const waits = names[0] === 'timeout';
  if (waits && names[1] !== 'signal' && options.signal !== undefined && isGiven(options, 'signal')) {
    if (!isJobSignal(options.signal)) {
      throw new TypeError(
        'signal cannot end a Sync form, since a blocked thread hears no abort: use the async form, or the signal of currentJob()',
      );
    }
    names = ['timeout', 'signal', ...names.slice(1)];
  }
  const takesSignal = names[1] === 'signal';
  const given: AcquireOptions & { ignorePoison?: unknown; cost?: unknown; ttl?: unknown } = readOptions(
    options,
    call,
    names,
    mayInherit(),
  );
  return {
    weight: given.weight !== undefined && names.includes('weight') ? checkCount('weight', given.weight, 1) : 1,
    cost: given.cost !== undefined && names.includes('cost') ? checkCost(given.cost) : 1,
    ttl: given.ttl !== undefined && names.includes('ttl') ? checkTtl(given.ttl) : undefined,
    timeout: takesSignal ? checkWait(given) : waits ? checkDuration('timeout', given.timeout) : 0,
    signal: takesSignal ? given.signal : undefined,
    ignorePoison:
      given.ignorePoison !== undefined &&
      names.includes('ignorePoison') &&
      checkFlag('ignorePoison', given.ignorePoison, false),
    entry,
  };
}
