/** One clock for all threads and processes of a machine. */
export const clock = () => Number(process.hrtime.bigint()) / 1e6;

/**
 * The most that was surely granted within one interval. A grant is `[before, after, cost]`, with the times between which
 * it was made, so that no delay of a thread can make this too high.
 */
export function mostWithin(grants, interval) {
  const sorted = grants.toSorted(([a], [b]) => a - b);
  let most = 0;
  for (const [first, [from]] of sorted.entries()) {
    let sum = 0;
    for (let at = first; at < sorted.length && sorted[at][0] < from + interval; at++) {
      const [, after, cost = 1] = sorted[at];
      if (after < from + interval) sum += cost;
    }
    most = Math.max(most, sum);
  }
  return most;
}
