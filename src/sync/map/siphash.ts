/**
 * HalfSipHash-1-3 of `length` bytes, which `words` holds in little-endian order with zeros to fill the last word. Nobody
 * who lacks the secret `seed0` and `seed1` can pick inputs that collide.
 */
export function halfSipHash(words: Int32Array, length: number, seed0: number, seed1: number): number {
  let v0 = seed0 | 0;
  let v1 = seed1 | 0;
  let v2 = seed0 ^ 0x6c79_6765;
  let v3 = seed1 ^ 0x7465_6462;
  const whole = length >> 2;
  // One round for each whole word, one for the rest and the length, and three to finish.
  for (let round = 0; round <= whole + 3; round++) {
    let word = 0;
    if (round < whole) word = words[round];
    else if (round === whole) word = (length << 24) | (length & 3 ? words[round] : 0);
    else if (round === whole + 1) v2 ^= 0xff;
    v3 ^= word;
    v0 = (v0 + v1) | 0;
    v2 = (v2 + v3) | 0;
    v1 = ((v1 << 5) | (v1 >>> 27)) ^ v0;
    v3 = ((v3 << 8) | (v3 >>> 24)) ^ v2;
    v0 = (((v0 << 16) | (v0 >>> 16)) + v3) | 0;
    v2 = (v2 + v1) | 0;
    v1 = ((v1 << 13) | (v1 >>> 19)) ^ v2;
    v3 = ((v3 << 7) | (v3 >>> 25)) ^ v0;
    v2 = (v2 << 16) | (v2 >>> 16);
    v0 ^= word;
  }
  return v1 ^ v3;
}
