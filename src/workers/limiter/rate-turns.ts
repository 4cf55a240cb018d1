// A thread's limiters ask one RateLimit in turn. If two had a grant at once, one task could block the thread while the
// other's grant went stale.
import { type Linked, PriorityQueue } from '../priority-queue.js';

interface Turn extends Linked {
  begin: () => void;
}

/** For each source, the turns in order. The first has begun. */
const lines: WeakMap<object, PriorityQueue<Turn>> = /* @__PURE__ */ new WeakMap();

/** Calls `begin` when the earlier turns have ended. Returns the function that ends this one, begun or not. */
export function takeTurn(source: object, begin: () => void): () => void {
  const line = lines.get(source) ?? new PriorityQueue<Turn>();
  const turn: Turn = { previous: undefined, next: undefined, begin };
  lines.set(source, line);
  line.push(turn, 0);
  if (line.size === 1) begin();
  return () => {
    const hasBegun = line.peek() === turn;
    line.remove(turn);
    if (hasBegun) line.peek()?.begin();
  };
}
