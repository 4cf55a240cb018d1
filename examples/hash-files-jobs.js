import { createHash } from 'node:crypto';
import { closeSync, openSync, readSync } from 'node:fs';
import { gzipSync } from 'node:zlib';

/** Files are read in pieces of this size, so that one of any length fits in memory. */
const piece = Buffer.alloc(8 * 1024 * 1024);

function compress(bytes, { compressors, totals }) {
  // If this thread is killed in here, its permit comes back.
  return compressors.withPermitSync(() => {
    totals.withLockSync(({ value }) => {
      value.peak = Math.max(value.peak, ++value.active);
    });
    const { length } = gzipSync(bytes, { level: 1 });
    totals.withLockSync(({ value }) => value.active--);
    return length;
  });
}

export function ingest(path, shared) {
  const hash = createHash('sha256');
  let bytes = 0;
  let packed = 0;
  const file = openSync(path);
  try {
    for (let length = readSync(file, piece); length > 0; length = readSync(file, piece)) {
      hash.update(piece.subarray(0, length));
      bytes += length;
      packed += compress(piece.subarray(0, length), shared);
    }
  } finally {
    closeSync(file);
  }

  const digest = hash.digest();
  const left = shared.totals.withLockSync(({ value }) => {
    value.files++;
    value.bytes += bytes;
    value.packed += packed;
    // Summed byte by byte, so that the order in which files finish does not matter.
    for (const [at, byte] of digest.entries()) value.digest[at] += byte;
    return --value.left;
  });
  if (left === 0) shared.changed.notifyAll();
}
