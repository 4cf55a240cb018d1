/** The most parts in a block. Inserting moves at most so many, and the blocks are this many times fewer than the parts. */
const BLOCK = 256;

/** The first of `count` places at which `isPast` holds, or `count`. It must hold at all later places too. */
function search(count: number, isPast: (at: number) => boolean): number {
  let low = 0;
  for (let high = count; low < high; ) {
    const middle = (low + high) >>> 1;
    if (isPast(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** The parts of buffers that one value has carried apart from the rest of their buffer. */
export class Slices {
  /** For each buffer, the start and end of every part, in rising order and in blocks. */
  readonly #blocks = new Map<ArrayBuffer, number[][]>();

  has(buffer: ArrayBuffer): boolean {
    return this.#blocks.has(buffer);
  }

  /** Records a part. Returns false if it overlaps an earlier one, since the two copies would no longer share bytes. */
  claim(buffer: ArrayBuffer, start: number, end: number): boolean {
    if (start === end) return true;
    const blocks = this.#blocks.get(buffer) ?? [[]];
    this.#blocks.set(buffer, blocks);
    // The first part that ends after `start` is the only one that can overlap.
    const block = search(blocks.length - 1, (at) => blocks[at][blocks[at].length - 1] > start);
    const bounds = blocks[block];
    const at = 2 * search(bounds.length / 2, (part) => bounds[2 * part + 1] > start);
    if (at < bounds.length && bounds[at] < end) return false;
    bounds.splice(at, 0, start, end);
    if (bounds.length > 2 * BLOCK) blocks.splice(block + 1, 0, bounds.splice(BLOCK));
    return true;
  }
}
