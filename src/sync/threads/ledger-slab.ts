// Memory for primitives that are a queue and a ledger and nothing else. Mapping a ledger's rows takes 20 µs, so several
// such primitives share one mapping. Their cache lines alternate: first the queue and the ledger's head of each, then the
// first row of each, and so on. Those that few threads use thereby share one page too.
import type { PrimitiveOptions } from '../support/arguments/options.js';
import { type GiveBack, Ledger, MAX_ROWS } from './ledger.js';
import { allocateSparse, createRegion, type Kind, type Region } from './region.js';

const PER_SLAB = 16;
const LINE_BYTES = 64;
const SLAB_BYTES = (1 + MAX_ROWS) * PER_SLAB * LINE_BYTES;
/** The queue has the words before this one. */
const LEDGER = 8;

let slab: SharedArrayBuffer | undefined;
let used = 0;

export function createSlabRegion(kind: Kind, options: PrimitiveOptions | undefined): Region {
  if (slab === undefined || used === PER_SLAB) [slab, used] = [allocateSparse(SLAB_BYTES), 0];
  const byteOffset = used++ * LINE_BYTES;
  return createRegion(kind, SLAB_BYTES - byteOffset, undefined, options, slab, byteOffset);
}

export function slabLedger(region: Region, giveBack: GiveBack, onRecovery: () => void): Ledger {
  const stride = (PER_SLAB * LINE_BYTES) / 4;
  return new Ledger(region, giveBack, onRecovery, { head: LEDGER, firstRow: stride, stride });
}
