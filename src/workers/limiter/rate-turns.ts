// A thread's limiters ask one RateLimit in turn. If two had a grant at once, one task could block the thread while the
// other's grant went stale.

/** For each source, the functions that begin the turns, in order. The first has been called. */
const lines: WeakMap<object, (() => void)[]> = /* @__PURE__ */ new WeakMap();

/** Calls `begin` when the earlier turns have ended. Returns the function that ends this one, begun or not. */
export function takeTurn(source: object, begin: () => void): () => void {
  const line = lines.get(source) ?? [];
  lines.set(source, line);
  if (line.push(begin) === 1) begin();
  return () => {
    const at = line.indexOf(begin);
    if (at >= 0) line.splice(at, 1);
    if (at === 0) line[0]?.();
  };
}
