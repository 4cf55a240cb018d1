// Whose turn it is in a `select`. Each list of channels has its own, so that selects over other lists cannot starve a
// channel in this one. Programs write the list anew at each call, so it is known by hashes of its channels. Two lists
// that were taken for one could starve each other, so there are two hashes, with 60 bits between them.

const SLOTS = 256;

// A slot.
const HASH = 0;
const CHECK = 1;
/** The index at which the list's next select starts. */
const NEXT = 2;
const SLOT_WORDS = 4;

export const TURNS: Int32Array = /* @__PURE__ */ new Int32Array(SLOTS * SLOT_WORDS);

/** Adds a channel's hash to a list's. */
export function mix(hash: number, part: number): number {
  return (Math.imul(hash, 0x9e37_79b1) + part) | 0;
}

/** The same for all handles of one channel. Ids count up and `mix` is linear, so this must not be. */
export function hashOfId(id: string, seed: number): number {
  let hash = seed;
  for (let at = 0; at < id.length; at++) {
    hash = mix(hash, id.charCodeAt(at));
    hash = mix(hash ^ (hash >>> 16), 0);
    hash = mix(hash ^ (hash >>> 13), 0);
  }
  return hash >> 2;
}

/** A list that is new, or has lost its slot to another, starts at random. That is fair too, only not as even. */
export function slotOf(hash: number, check: number, length: number): number {
  const slot = (hash & (SLOTS - 1)) * SLOT_WORDS;
  if (TURNS[slot + HASH] !== hash || TURNS[slot + CHECK] !== check || TURNS[slot + NEXT] >= length) {
    TURNS[slot + HASH] = hash;
    TURNS[slot + CHECK] = check;
    TURNS[slot + NEXT] = Math.floor(Math.random() * length);
  }
  return slot;
}

export function turnIn(slot: number): number {
  return TURNS[slot + NEXT];
}

export function passTurn(slot: number, length: number, from: number): void {
  TURNS[slot + NEXT] = from + 1 === length ? 0 : from + 1;
}
