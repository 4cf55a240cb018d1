// A SharedMap's memory. "State that survives a death" in docs/architecture.md says how its parts work together.
//
// In order: a header, the nodes, a queue for each node, a stamp and a guard's flag for each, the set of those that may
// be dropped, an expiry for each of their cells, two words for each block, the blocks, and a ledger.

import type { KeepBuffers } from '../codec/node-buffers.js';
import { LEDGER_WORDS } from '../threads/ledger.js';
import { FAIR_QUEUE_WORDS } from '../waiting/head.js';

/** Counts the windows of blocks that threads have taken to look for free ones in. */
export const CURSOR = 0;
/** Where the search for an entry to evict goes on. See recency.ts. */
export const HAND = 1;
/** Goes up after each write that gives an entry a new expiry. */
export const EXPIRY_WRITES = 2;
/** Always 0, to sleep on. */
export const NAP = 3;
/** 1 once a load has begun. Each load sets it anew, which shows its node to a `clear` that reads the word. */
export const HAS_LOADS = 4;
// Reads look at these, so they have a cache line of their own.
/** 1 from before the first write with an expiry. */
export const HAS_EXPIRIES = 16;
export const USE_COUNT = 17;
export const FIRST_NODE = 32;

// A node stands for one key that has a value or is locked, or for one load. It goes by the index of its first word, which is
// never 0. Its first three words are a bucket instead. A key's node is usually that of its bucket, so that one read from memory
// brings both.
/** The bucket's newest node, or 0. It and VERSION are one 64-bit word. */
export const FIRST = 0;
/** Goes up whenever a node joins the bucket, and before one that has left it is used again. */
export const VERSION = 1;
/** The thread that is taking a node out of the bucket, or 0. */
export const UNLINKER = 2;
/** See key-locks.ts. */
export const LOCK = 3;
/** See values.ts, also for LENGTHS and CELLS. */
export const STATE = 4;
export const NEXT = 5;
export const HASH = 6;
/** See key.ts. */
export const KEY_FORM = 7;
export const LENGTHS = 8;
export const CELLS = 10;
/** A short key's bytes, or the first block of a longer one. */
export const KEY = 14;
export const NODE = 24;
export const SHORT_KEY_BYTES = 40;

// The states of LOCK that readers need. key-locks.ts has a table of all.
export const IDLE = 0x2000_0000;
export const CLEARABLE: number = 1 << 31;
export const CLEARED: number = CLEARABLE | IDLE;

/** In STATE: the bits from here up count the changes of the node. They wrap. */
export const CHANGE = 8;
/** In the STATE of a load's node, with the last of its values. See loads.ts. */
export const PHASE: number = 7 * CHANGE;
export const GONE: number = PHASE;

/** Room beyond the entries, for so many loads and locked absent keys at once, and for so many bytes of their keys. */
export const SPARE_NODES = 65_536;
export const SPARE_BYTES = 0x40_0000;

/** How many words of a set of nodes one word above them counts. See node-set.ts. */
export const FAN_OUT = 16;

const MIN_BUCKETS = 1024;
const MIN_BLOCK = 64;
const MAX_BLOCK = 256;

/** Which of the nodes this is, counted from 0. */
export function indexOf(node: number): number {
  return ((node - FIRST_NODE) / NODE) | 0;
}

export interface MapSettings {
  capacity: number;
  maxBytes: number;
  evicts: boolean;
  /** Infinity for none. */
  ttl: number;
  keepBuffers: KeepBuffers;
  /** The secret key of the hash. */
  seed: [number, number];
}

/** Counts, and the word at which each part begins. */
export interface MapLayout {
  buckets: number;
  nodesEnd: number;
  usesAt: number;
  guardsAt: number;
  droppableAt: number;
  /** How many words each level of that set has, from the lowest up. */
  droppableLevels: number[];
  expiriesAt: number;
  blocks: number;
  blockBytes: number;
  blockWordsAt: number;
  blocksAt: number;
  byteLength: number;
}

function levelsOver(length: number): number[] {
  return length === 1 ? [1] : [length, ...levelsOver(Math.ceil(length / FAN_OUT))];
}

export function layoutOf({ capacity, maxBytes }: MapSettings): MapLayout {
  const buckets = Math.max(Math.ceil(capacity * 1.5), MIN_BUCKETS);
  const nodes = buckets + SPARE_NODES;
  const blockBytes = Math.min(Math.max(2 ** Math.floor(Math.log2(maxBytes / capacity / 4)), MIN_BLOCK), MAX_BLOCK);
  // A value is written before the one that it replaces is freed. A key and both values may each waste part of a block.
  const blocks = Math.ceil((2 * maxBytes + SPARE_BYTES) / blockBytes) + 3 * capacity + SPARE_NODES + 1;
  const nodesEnd = FIRST_NODE + nodes * NODE;
  const usesAt = nodesEnd + nodes * FAIR_QUEUE_WORDS;
  const guardsAt = usesAt + nodes;
  const droppableAt = guardsAt + Math.ceil(nodes / 4);
  const droppableLevels = levelsOver(Math.ceil(nodes / 32));
  const expiriesAt = 2 * Math.ceil(droppableLevels.reduce((at, length) => at + length, droppableAt) / 2);
  const blockWordsAt = expiriesAt + 4 * nodes;
  const blocksAt = blockWordsAt + 2 * blocks;
  const byteLength = (blocksAt + LEDGER_WORDS) * 4 + blocks * blockBytes;
  return {
    buckets,
    nodesEnd,
    usesAt,
    guardsAt,
    droppableAt,
    droppableLevels,
    expiriesAt,
    blocks,
    blockBytes,
    blockWordsAt,
    blocksAt,
    byteLength,
  };
}
