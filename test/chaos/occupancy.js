import { MAX_LANES, MAX_SEATS } from './board.js';

// Who is inside a guarded part. A killed thread never signs out, so a plain counter would not do: each lane has an
// entry of `thread id << 32 | visit << 8 | weight`, and only the entries of threads that are surely alive count.

export function createOccupancy() {
  return new BigInt64Array(new SharedArrayBuffer(8 * MAX_SEATS * MAX_LANES));
}

let visits = 0;

/**
 * Stays inside for a moment, perhaps dies there, and reports a violation if the weights inside add up to more than
 * `cap`. Call it with the lock or the permits held. `weight` is at most 255.
 */
export async function occupy(occupancy, actor, weight, cap) {
  const own = actor.seat * MAX_LANES + actor.lane;
  visits = (visits + 1) % 2 ** 24;
  Atomics.store(occupancy, own, (BigInt(actor.id) << 32n) | BigInt(visits * 256 + weight));
  const check = () => {
    const total = weight + weightOfOthers(occupancy, actor.board, own);
    actor.check(total <= cap, `a weight of ${total} is inside at once, and the cap is ${cap}`);
  };
  check();
  await actor.linger();
  check();
  Atomics.store(occupancy, own, 0n);
}

/** Entries that read the same in two passes were all there at the moment between the passes. */
function weightOfOthers(occupancy, { living, seats }, own) {
  const first = [];
  for (let at = 0; at < seats * MAX_LANES; at++) {
    const entry = Atomics.load(occupancy, at);
    if (entry !== 0n && at !== own) first.push([at, entry]);
  }
  let total = 0;
  for (const [at, entry] of first) {
    const isAlive = Atomics.load(living, Math.floor(at / MAX_LANES)) === Number(entry >> 32n);
    if (isAlive && Atomics.load(occupancy, at) === entry) total += Number(entry & 255n);
  }
  return total;
}
