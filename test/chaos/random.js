/** Seeded choices: a counter through an integer hash, so that neighbouring seeds have nothing in common. */
export class Random {
  #counter;

  constructor(...seeds) {
    this.#counter = seeds.reduce((mixed, seed) => scramble(mixed + seed), 1);
  }

  /** An integer from 0 up to, but not including, `bound`. */
  below(bound) {
    this.#counter = (this.#counter + 0x9e37_79b9) | 0;
    return Math.floor((scramble(this.#counter) / 2 ** 32) * bound);
  }

  oneIn(odds) {
    return this.below(odds) === 0;
  }

  pick(list) {
    return list[this.below(list.length)];
  }
}

function scramble(word) {
  let mixed = Math.imul(word ^ (word >>> 16), 0x85eb_ca6b);
  mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2_ae35);
  return (mixed ^ (mixed >>> 16)) >>> 0;
}
