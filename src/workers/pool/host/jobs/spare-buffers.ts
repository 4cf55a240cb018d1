import { padded } from '../../../../sync/support/memory/bytes.js';
import { type Memory, memoryOf } from '../../shared/memory.js';

// Buffers for the bytes of waiting jobs. Fresh memory costs several times as much as the copy into it, so large ones are
// used again, until the garbage collector takes them.

const SMALLEST_REUSED = 4096;
/** The most bytes that lie unused. */
const MOST_SPARE = 32 * 1024 * 1024;

interface Spares {
  bySize: Map<number, Memory[]>;
  bytes: number;
}

let spares: WeakRef<Spares> | undefined;

/** Rounds up by at most an eighth. */
function sizeFor(length: number): number {
  if (length < SMALLEST_REUSED || length > MOST_SPARE) return padded(length);
  const step = 1 << (28 - Math.clz32(length));
  return Math.ceil(length / step) * step;
}

export function takeBuffer(length: number): Memory {
  const size = sizeFor(length);
  const all = size >= SMALLEST_REUSED ? spares?.deref() : undefined;
  const spare = all?.bySize.get(size)?.pop();
  if (all === undefined || spare === undefined) return memoryOf(new ArrayBuffer(size), 0, size);
  all.bytes -= size;
  return spare;
}

export function returnBuffer(memory: Memory): void {
  const size = memory.bytes.length;
  if (size < SMALLEST_REUSED) return;
  let all = spares?.deref();
  if (all === undefined) {
    all = { bySize: new Map(), bytes: 0 };
    spares = new WeakRef(all);
  }
  if (all.bytes + size > MOST_SPARE) return;
  all.bytes += size;
  if (all.bySize.get(size)?.push(memory) === undefined) all.bySize.set(size, [memory]);
}

/** A copy of `bytes`, with the length that they have. */
export function snapshot(bytes: Uint8Array): [Memory, number] {
  const memory = takeBuffer(bytes.length);
  memory.bytes.set(bytes);
  return [memory, bytes.length];
}
