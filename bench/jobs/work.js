/** Keeps its thread busy for `ms`, and returns 1. */
export default function work(ms) {
  if (ms > 0) for (const until = performance.now() + ms; performance.now() < until; );
  return 1;
}
