// A worker runs its parent's preloads, and often the module that made its pool. So it may make that pool again, whose
// workers would do the same. This tells such a pool from one that is nested on purpose, and ends the chain.

import { isMap, isSet, isSharedBuffer } from '../../../sync/support/arguments/realms.js';
import { ThreadgateError } from '../../../sync/support/errors/errors.js';
import { process, threads } from '../../../sync/support/node/builtins.js';
import type { JobSource, Repeats, ThreadOptions } from '../thread-types.js';
import { urlOf } from './modules.js';
import { variablesOf, withFewerPreloads } from './preloads.js';
import {
  inheritedRecord,
  isThisThread,
  LOADED,
  markEndless,
  newWords,
  phaseOf,
  STARTING,
  type Start,
  type StartRecord,
  thisStart,
} from './start-record.js';

/** How many workers of one source a chain may have: with the same inputs, as when a timer starts them, and with any. */
const MAX_ALIKE = 4;
const MAX_REPEATS = 16;
/** How deep pools may be nested in any way, which also stops a chain whose every link happens to be running a job. */
const MAX_DEPTH = 128;
/** How many parts of `workerData` are compared, and how many bytes of each buffer. */
const MAX_PARTS = 1000;
const MAX_LENGTH = 200;

/** A text that is the same for equal values. One that is too large to compare equals no other. */
function sketch(value: unknown): string {
  let parts = 0;
  try {
    return JSON.stringify(value, (_, part: unknown) => {
      if (++parts > MAX_PARTS) throw new RangeError('too large');
      if (typeof part !== 'object' || part === null) return String(part);
      if (!ArrayBuffer.isView(part)) return isMap(part) || isSet(part) ? [...part] : part;
      const { buffer, byteOffset, byteLength } = part;
      return isSharedBuffer(buffer) ? '' : String(new Uint8Array(buffer, byteOffset, Math.min(byteLength, MAX_LENGTH)));
    });
  } catch {
    // That, a cycle, or a getter that throws.
    return String(Math.random());
  }
}

/** What a source function passes to its worker is not known, so this thread's own inputs stand for that. */
function inputsOf(source: JobSource, { workerData, argv, env }: ThreadOptions): string {
  const given =
    typeof source === 'function' ? [process.argv, threads.workerData ?? null] : [urlOf(source), argv, workerData];
  const variables = Object.values(variablesOf(env));
  // Their order may differ between threads.
  return sketch(given) + variables.map(String).sort().join();
}

function endlessChain(source: JobSource): Error {
  const what = typeof source === 'function' ? 'a source function' : urlOf(source).slice(0, 100);
  return new ThreadgateError(
    'each worker would start another without end, since a job module, worker script or preload uses its own Pool ' +
      `as it loads: do that only if isMainThread, or inside a job (the Pool of ${what})`,
  );
}

/** The place of one pool among those that have started this thread. */
export class Nesting {
  readonly #source: JobSource;
  readonly #own: Omit<Start, 'words'>;
  readonly #depth: number;
  /** It is empty once a job has made the pool or asked it for a worker. */
  #chain: Start[];
  /** What to start its workers with. */
  readonly options: ThreadOptions;
  readonly #shedsPreloads: boolean;

  constructor(source: JobSource, options: ThreadOptions) {
    const hasLoader = typeof source !== 'function';
    const name = hasLoader ? urlOf(source).replace(/^(file:[^?#]*).*/, '$1') : String(source);
    const { chain = [], depth = 0 } = inheritedRecord() ?? {};
    const last = chain.at(-1);
    // A plain Worker, or the thread of a module's hooks, is part of its parent's loading for as long as that lasts.
    const isBelow = last !== undefined && !isThisThread(last);
    this.#source = source;
    this.#own = { source: name, inputs: inputsOf(source, options), hasLoader };
    this.#depth = depth;
    this.#chain = thisStart.hasJob?.() || (isBelow && phaseOf(last) === LOADED) ? [] : chain;
    const isInPreload = last?.hasLoader && (isBelow || phaseOf(last) === STARTING);
    const fewer = hasLoader && isInPreload && this.repeats !== undefined ? withFewerPreloads(options) : undefined;
    this.#shedsPreloads = fewer !== undefined;
    this.options = fewer ?? options;
  }

  get #sameSource(): Start[] {
    return this.#chain.filter(({ source }) => source === this.#own.source);
  }

  get #alike(): Start[] {
    return this.#sameSource.filter(({ inputs }) => inputs === this.#own.inputs);
  }

  get repeats(): Repeats {
    if (this.#chain.length === 0 || thisStart.hasJob?.() || this.#sameSource.length === 0) return undefined;
    return this.#alike.length > 0 ? 'all' : 'source';
  }

  /** The record for a new worker. Throws if that would only start another. */
  next(): StartRecord {
    if (thisStart.hasJob?.()) this.#chain = [];
    const chain = this.#chain;
    const alike = this.#alike.length;
    const loadsAgain = alike > 0 && !this.#shedsPreloads && phaseOf(chain[chain.length - 1]) !== LOADED;
    const isEndless = loadsAgain || alike >= MAX_ALIKE || this.#sameSource.length >= MAX_REPEATS;
    if (isEndless || this.#depth >= MAX_DEPTH) {
      chain.forEach(markEndless);
      throw isEndless
        ? endlessChain(this.#source)
        : new ThreadgateError(`Pools are nested ${MAX_DEPTH} deep, as when each worker starts another without end`);
    }
    return { chain: [...chain, { ...this.#own, words: newWords() }], depth: this.#depth + 1 };
  }
}
