/** Up to this many objects, scanning a list is cheaper than hashing them. */
const LISTED = 24;

/** The objects met so far in one value, each with the offset of its tag. */
export class Seen {
  readonly #objects: (object | undefined)[] = [];
  readonly #offsets: number[] = [];
  /** How many are listed. */
  count = 0;
  #all: Map<object, number> | undefined;

  /** Returns the offset of `object`, or -1. */
  find(object: object): number {
    if (this.#all !== undefined) return this.#all.get(object) ?? -1;
    for (let i = 0; i < this.count; i++) if (this.#objects[i] === object) return this.#offsets[i];
    return -1;
  }

  add(object: object, offset: number): void {
    if (this.count < LISTED) {
      this.#objects[this.count] = object;
      this.#offsets[this.count++] = offset;
    } else {
      this.#all ??= new Map(this.#objects.map((each, at) => [each as object, this.#offsets[at]]));
      this.#all.set(object, offset);
    }
  }

  delete(object: object): void {
    this.#all?.delete(object);
    const at = this.#objects.indexOf(object);
    if (at >= 0) this.#objects[at] = undefined;
  }

  /** Lets go of the objects, which must not outlive the caller's own references to them. */
  clear(): void {
    while (this.count > 0) this.#objects[--this.count] = undefined;
    this.#all = undefined;
  }
}
