// What a pool's worker and the thread that starts it know of each other before the greeting. It travels as environment
// data, so that a preloaded module has it too.
import { threads } from '../../../sync/support/node/builtins.js';
import { perThread } from '../../../sync/support/node/per-thread.js';

export const RECORD_KEY = 'threadgate.start.v1';

/** The words of a worker's start. The first is its thread id, or 0 until its parent knows that. */
const THREAD = 0;
const PHASE = 1;
/** 1 once it, or a worker under it, was refused a worker because the chain would have no end. */
const IS_ENDLESS = 2;
/** 1 once it is ending. The text is written before that. */
export const HAS_ENDED = 3;
/** The code units of the JSON of its exit code, error message and error code, and then zeros. */
export const TEXT = 4;
const WORDS = 2048;
/** JSON takes at most six code units for one. */
export const MAX_MESSAGE = 300;

/** In the first phase the pool's loader has not run, so any code of the user's is a preloaded module or its own script. */
export const STARTING = 0;
export const LOADING = 1;
export const LOADED = 2;

/** The start of one worker. */
export interface Start {
  /** Its module, or the text of its source function. */
  source: string;
  /** All else that is known to decide what it does. */
  inputs: string;
  hasLoader: boolean;
  words: Int32Array;
}

export interface StartRecord {
  /** The worker's own start comes last, after those of the workers above it that no job has asked for. */
  chain: Start[];
  /** How many pools lie above it, its own included. */
  depth: number;
}

/** What the copies of the library on one thread share. */
export const thisStart: { hasJob?: () => boolean; isWatched?: boolean } = /* @__PURE__ */ perThread(
  RECORD_KEY,
  () => ({}),
);

/** The record of this worker, or of the nearest pool's worker above this thread. */
export function inheritedRecord(): StartRecord | undefined {
  return threads.getEnvironmentData(RECORD_KEY) as StartRecord | undefined;
}

export function isThisThread({ words }: Start): boolean {
  return [0, threads.threadId].includes(Atomics.load(words, THREAD));
}

export function ownStart(): Start | undefined {
  const start = inheritedRecord()?.chain.at(-1);
  return start !== undefined && isThisThread(start) ? start : undefined;
}

export function newWords(): Int32Array {
  return new Int32Array(new SharedArrayBuffer(4 * WORDS));
}

/** Hands `record` to the worker that `create` starts. */
export function startWith(record: StartRecord, create: () => unknown): unknown {
  const inherited = inheritedRecord();
  threads.setEnvironmentData(RECORD_KEY, record);
  try {
    const worker = create() as { threadId?: unknown } | undefined;
    if (typeof worker?.threadId === 'number') Atomics.store(wordsOf(record), THREAD, worker.threadId);
    return worker;
  } finally {
    threads.setEnvironmentData(RECORD_KEY, inherited as StartRecord);
  }
}

export function wordsOf({ chain }: StartRecord): Int32Array {
  return chain[chain.length - 1].words;
}

export function phaseOf({ words }: Start): number {
  return Atomics.load(words, PHASE);
}

export function enterPhase(phase: number): void {
  const start = ownStart();
  if (start !== undefined) Atomics.store(start.words, PHASE, phase);
}

export function markEndless({ words }: Start): void {
  Atomics.store(words, IS_ENDLESS, 1);
}

export function isEndless(words: Int32Array): boolean {
  return Atomics.load(words, IS_ENDLESS) === 1;
}
