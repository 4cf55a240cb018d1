type Callback = () => void;

/** Everything that follows one signal, behind a single listener. */
class Followers extends Set<Callback> {
  handleEvent(): void {
    for (const callback of this) callback();
  }
}

const followed: WeakMap<AbortSignal, Followers> = /* @__PURE__ */ new WeakMap();

/**
 * Calls `callback` when `signal` aborts, until `offAbort`, which the callback must reach too.
 * A listener for each wait would cost time in proportion to their number and set off Node's leak warning.
 */
export function onAbort(signal: AbortSignal, callback: Callback): void {
  let followers = followed.get(signal);
  if (followers === undefined) {
    followers = new Followers();
    followed.set(signal, followers);
    signal.addEventListener('abort', followers);
  }
  followers.add(callback);
}

export function offAbort(signal: AbortSignal, callback: Callback): void {
  const followers = followed.get(signal);
  if (followers?.delete(callback) && followers.size === 0) {
    followed.delete(signal);
    signal.removeEventListener('abort', followers);
  }
}
