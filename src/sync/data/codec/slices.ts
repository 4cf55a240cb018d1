/** The parts of buffers that one value has carried apart from the rest of their buffer. */
export class Slices {
  /** For each buffer, the start and end of every part, in rising order. */
  readonly #bounds = new Map<ArrayBuffer, number[]>();

  has(buffer: ArrayBuffer): boolean {
    return this.#bounds.has(buffer);
  }

  /** Records a part. Returns false if it overlaps an earlier one, since the two copies would no longer share bytes. */
  claim(buffer: ArrayBuffer, start: number, end: number): boolean {
    if (start === end) return true;
    const bounds = this.#bounds.get(buffer) ?? [];
    this.#bounds.set(buffer, bounds);
    let low = 0;
    let high = bounds.length / 2;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (bounds[2 * middle + 1] <= start) low = middle + 1;
      else high = middle;
    }
    if (2 * low < bounds.length && bounds[2 * low] < end) return false;
    bounds.splice(2 * low, 0, start, end);
    return true;
  }
}
