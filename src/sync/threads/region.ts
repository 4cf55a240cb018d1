import { checkCount, checkNaming, wrongType } from '../support/arguments/checks.js';
import type { PrimitiveOptions } from '../support/arguments/options.js';
import { readOptions } from '../support/arguments/read-options.js';
import { isSharedBuffer } from '../support/arguments/realms.js';
import { allocate, compareExchange } from '../support/memory/atomics.js';
import { type Clock, type ClockReading, clockAt } from '../support/time/clock-offset.js';
import { homeTable, LAYOUT, randomWord, tableOf, thisThread } from './this-thread.js';
import { noTable, type Threads } from './thread-table.js';

export type Kind =
  | 'Mutex'
  | 'Condvar'
  | 'Semaphore'
  | 'RwLock'
  | 'Barrier'
  | 'WaitGroup'
  | 'Once'
  | 'Watch'
  | 'Channel'
  | 'SharedMap'
  | 'RateLimit';

/** All that another thread needs to make a handle to a primitive. It survives a structured clone. */
export interface Descriptor<Settings = unknown> {
  kind: Kind;
  /** The same for every handle to this primitive, and for no other. */
  id: string;
  name: string | undefined;
  trace: boolean;
  buffer: SharedArrayBuffer;
  byteOffset: number;
  byteLength: number;
  /** The thread table that the ids in this memory refer to, unless the sender did not have it. */
  table: SharedArrayBuffer | undefined;
  settings: Settings;
}

/**
 * A descriptor as it travels. Every version reads the first three fields to refuse the others' primitives. The oldest
 * knows no `layout` and refuses only a `kind` that it lacks, so the layout is spelled out there too.
 */
export interface Envelope {
  kind: string;
  layout: number;
  buffer: SharedArrayBuffer;
  descriptor: Descriptor;
  /** The sender's reading of the primitive's clock. */
  clock: ClockReading | undefined;
}

/** How to look into a primitive, for `inspect` and for timeouts. Threads go by their ids in the table. */
export interface Probe {
  /** How much each live thread holds. */
  held?(): Map<number, number>;
  waiting?(): number[];
  counts?(): object;
}

const NO_PROBE: Probe = {};

/** A primitive's shared memory, as one thread sees it. */
export class Region<Settings = unknown> {
  readonly descriptor: Descriptor<Settings>;
  readonly words: Int32Array;
  readonly threads: Threads;
  /** The clock of every time that is written to this memory. */
  readonly now: Clock;
  probe: Probe = NO_PROBE;

  constructor(descriptor: Descriptor<Settings>, clock?: ClockReading) {
    this.descriptor = descriptor;
    this.words = new Int32Array(descriptor.buffer, descriptor.byteOffset, descriptor.byteLength / 4);
    this.threads = descriptor.table === undefined ? noTable : tableOf(descriptor.table, clock);
    this.now = clockAt(this.threads.clockOffset);
  }
}

const NAMING = ['name', 'trace'];

let idPrefix = '';
let idCount = 0;

/** Memory that is only taken as it is used. */
export function allocateSparse(byteLength: number): SharedArrayBuffer {
  // Bun's ordinary buffers are like that too, and it refuses many large growable ones.
  return allocate(byteLength, !globalThis.process?.versions?.bun);
}

export function createRegion<Settings>(
  kind: Kind,
  byteLength: number,
  settings: Settings,
  options: PrimitiveOptions | undefined,
  buffer: SharedArrayBuffer = allocateSparse(byteLength),
  byteOffset = 0,
): Region<Settings> {
  const { name, trace } = checkNaming(readOptions(options, `new ${kind}`, NAMING));
  idPrefix ||= `${randomWord().toString(36)}.${randomWord().toString(36)}`;
  const id = `${idPrefix}.${idCount++}`;
  return new Region({
    kind,
    id,
    name,
    trace,
    buffer,
    byteOffset,
    byteLength,
    table: homeTable().buffer,
    settings,
  });
}

/** Sets a word that is still 0, and returns what it holds then. */
function settle(words: Int32Array, index: number, value: number): number {
  return compareExchange(words, index, 0, value) || value;
}

/**
 * A region in the user's memory. No descriptor travels with that, so its last three words stand in for one: the
 * first handle writes its table's uid and a random id there. The top byte of the id tells the layout.
 */
export function placeRegion(
  kind: Kind,
  byteLength: number,
  settings: unknown,
  buffer: unknown,
  byteOffset: unknown,
  options: PrimitiveOptions | undefined,
): Region {
  // `offsets.map(Mutex.at.bind(null, buffer))` passes an index here.
  const { name, trace } = checkNaming(
    typeof options === 'number' ? undefined : readOptions(options, `${kind}.at`, NAMING),
  );
  if (!isSharedBuffer(buffer)) throw wrongType('buffer', 'a SharedArrayBuffer', buffer);
  const offset = checkCount('byteOffset', byteOffset, 0, Number.MAX_SAFE_INTEGER);
  if (offset % 4 !== 0) throw new RangeError(`byteOffset must be a multiple of 4, got ${offset}`);
  if (offset + byteLength > buffer.byteLength) {
    throw new RangeError(
      `byteOffset ${offset} leaves no room for the ${byteLength} bytes of a ${kind} in a buffer of ${buffer.byteLength}`,
    );
  }
  const label = new Int32Array(buffer, offset + byteLength - 12, 3);
  // The byte is negative, which it never is in the layouts that leave it random.
  const marked = settle(label, 1, (-LAYOUT << 24) | (randomWord() >>> 7));
  if (marked >> 24 !== -LAYOUT) {
    throw new TypeError(
      `${kind}.at() got memory that did not start as zeros, or that another version of threadgate uses: ` +
        'load the same one on every thread',
    );
  }
  const table = thisThread.tables.get(settle(label, 0, homeTable().uid))?.buffer;
  const id = `${marked >>> 0}@${settle(label, 2, randomWord())}`;
  return new Region({ kind, id, name, trace, buffer, byteOffset: offset, byteLength, table, settings });
}
