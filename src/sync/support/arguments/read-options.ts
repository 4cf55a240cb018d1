import { warnOnce } from '../errors/warn.js';

/** Stands in for options that were left out. Unlike `{}`, it inherits nothing. */
export const NO_OPTIONS: Record<string, undefined> = /* @__PURE__ */ Object.create(null);

/** What other libraries and Node call our options. The first that a call takes is the one that was meant. */
const SYNONYMS: Record<string, string | undefined> = {
  maxThreads: 'size',
  maxWorkers: 'size',
  threads: 'size',
  workers: 'size',
  concurrency: 'size',
  maxConcurrent: 'concurrency size',
  limit: 'concurrency size capacity count',
  max: 'concurrency size capacity',
  size: 'concurrency capacity',
  minThreads: 'minSize',
  minWorkers: 'minSize',
  concurrentTasksPerWorker: 'jobsPerWorker',
  maxMemoryLimitBeforeRecycle: 'recycle',
  maxQueueSize: 'maxQueue',
  transferList: 'transfer',
  abortSignal: 'signal',
  intervalCap: 'rate count',
  interval: 'rate',
  stopOnError: 'settle',
  permits: 'weight',
  count: 'weight cost',
  weight: 'cost',
  maxAge: 'ttl',
};

/** How many letters must be added, dropped or changed to turn one word into the other. */
function distance(from: string, to: string): number {
  let row = Array.from({ length: to.length + 1 }, (_, at) => at);
  for (const letter of from) {
    const next = [row[0] + 1];
    for (let at = 0; at < to.length; at++) {
      next.push(Math.min(next[at] + 1, row[at + 1] + 1, row[at] + (letter === to[at] ? 0 : 1)));
    }
    row = next;
  }
  return row[to.length];
}

function adviceOn(key: string, call: string, names: readonly string[]): string {
  const word = key.slice(0, 40).toLowerCase();
  const isClose = (name: string): boolean =>
    distance(word, name.toLowerCase()) <= (name.length > 5 ? 2 : 1) || word.startsWith(name.toLowerCase());
  const synonyms = Object.hasOwn(SYNONYMS, key) ? (SYNONYMS[key] as string).split(' ') : [];
  const meant = synonyms.find((name) => names.includes(name)) ?? names.find(isClose);
  if (meant !== undefined) return `use "${meant}"`;
  if (key === 'concurrency' && call.startsWith('pool.')) return 'give "size" to new Pool';
  if (key === 'concurrency' && call.startsWith('limit.')) return 'give "concurrency" to createLimiter';
  if ((key === 'timeout' || key === 'signal') && /\btry[A-Z]/.test(call))
    return 'it does not wait, so use the async form';
  return names.length === 0 ? 'it has none' : `its options are ${names.join(', ')}`;
}

function warnOfKey(options: object, key: string, call: string, names: readonly string[]): void {
  if (Reflect.get(options, Symbol.toStringTag) === 'AbortSignal') {
    const advice = names.includes('signal') ? 'pass { signal }' : adviceOn('signal', call, names);
    warnOnce(`${call} signal`, () => `${call} ignores an AbortSignal in place of its options: ${advice}`);
  } else if (isGiven(options, key) && Reflect.get(options, key) !== undefined) {
    warnOnce(`${call} ${key}`, () => `${call} ignores the option "${key}": ${adviceOn(key, call, names)}`);
  }
}

/** Whether `options` has `name` other than through `Object.prototype`. */
export function isGiven(options: object, name: string): boolean {
  for (let at = options; at !== null && at !== Object.prototype; at = Object.getPrototypeOf(at)) {
    if (Object.hasOwn(at, name)) return true;
  }
  return false;
}

/** A copy for Node, which reads options by plain lookup and so would take what has been put on `Object.prototype`. */
export function bareCopy<T extends object>(options: T): T {
  return Object.assign(Object.create(null), options);
}

function copyOf(options: object, names: readonly string[]): object {
  const copy: Record<string, unknown> = Object.create(null);
  for (const name of names) if (isGiven(options, name)) copy[name] = Reflect.get(options, name);
  return copy;
}

/**
 * The first step of every `call` that takes options. It warns once of each option that is not among `names`, and does not
 * throw, since a program with one still runs. Read the options from its result, which has none from `Object.prototype`.
 * What is no object comes back as it is, for the caller's own checks. `mayInherit` is false if the caller knows that
 * `Object.prototype` has none of the names.
 */
export function readOptions<Options>(
  options: Options,
  call: string,
  names: readonly string[],
  mayInherit = true,
): Options {
  if (typeof options !== 'object' || options === null) return options;
  // A call that is used as a callback gets the whole list here.
  if (Array.isArray(options) || ArrayBuffer.isView(options)) return options;
  for (const key in options) if (!names.includes(key)) warnOfKey(options, key, call, names);
  if (!mayInherit) return options;
  for (const name of names) if (name in Object.prototype) return copyOf(options, names) as Options;
  return options;
}
