// Whose turn it is in a `select`. Each list of channels has its own, so that selects over other lists cannot starve a
// channel in this one. Programs write the list anew at each call, so it is known by a hash of its channels.

const SLOTS = 256;

/** For each slot, a list's hash and the index at which its next select starts. */
export const turns: Int32Array = /* @__PURE__ */ new Int32Array(2 * SLOTS);

export function mix(hash: number, part: number): number {
  return (Math.imul(hash, 0x9e37_79b1) + part) | 0;
}

/** The same for all handles of one channel. */
export function hashOfId(id: string): number {
  let hash = 0;
  for (let at = 0; at < id.length; at++) hash = mix(hash, id.charCodeAt(at));
  return mix(hash, 0) >> 2;
}

/** A list that is new, or has lost its slot to another, starts at random. That is fair too, only not as even. */
export function turnOf(list: number, length: number): number {
  const slot = 2 * (list & (SLOTS - 1));
  return turns[slot] === list && turns[slot + 1] < length ? turns[slot + 1] : Math.floor(Math.random() * length);
}

export function passTurn(list: number, length: number, taken: number): void {
  const slot = 2 * (list & (SLOTS - 1));
  turns[slot] = list;
  turns[slot + 1] = taken + 1 === length ? 0 : taken + 1;
}
