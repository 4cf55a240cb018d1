/** An item that knows where it stands in its heap. */
export interface Indexed {
  index: number;
}

/** A binary heap with the item that goes first on top. Any item can be taken out. */
export class Heap<T extends Indexed> {
  readonly items: T[] = [];
  readonly #goesBefore: (one: T, other: T) => boolean;

  constructor(goesBefore: (one: T, other: T) => boolean) {
    this.#goesBefore = goesBefore;
  }

  add(item: T): void {
    this.#sift(item, this.items.push(item) - 1);
  }

  remove(item: T): void {
    const last = this.items.pop() as T;
    if (last !== item) this.#sift(last, item.index);
  }

  /** Fills the hole at `index` with `item`, moved up or down to where the order wants it. */
  #sift(item: T, index: number): void {
    const { items } = this;
    const goesBefore = this.#goesBefore;
    const fillFrom = (from: number): void => {
      items[index] = items[from];
      items[index].index = index;
      index = from;
    };
    while (index > 0 && goesBefore(item, items[(index - 1) >> 1])) fillFrom((index - 1) >> 1);
    for (let child = 2 * index + 1; child < items.length; child = 2 * index + 1) {
      if (child + 1 < items.length && goesBefore(items[child + 1], items[child])) child++;
      if (!goesBefore(items[child], item)) break;
      fillFrom(child);
    }
    items[index] = item;
    item.index = index;
  }
}
