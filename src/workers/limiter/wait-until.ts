// How a source tells a limiter of permits that it has yet to give back after its `acquire` has rejected. It goes by the
// request's signal, which also reaches a source that the user has wrapped in another.

/** Registered, since `threadgate/redis` is a bundle of its own. */
const WAIT_UNTIL: unique symbol = /* @__PURE__ */ Symbol.for('threadgate.waitUntil');

export type WaitUntil = (cleanUp: Promise<unknown>) => void;

export function setWaitUntil(signal: AbortSignal, waitUntil: WaitUntil): void {
  Object.defineProperty(signal, WAIT_UNTIL, { value: waitUntil });
}

/** Keeps the limiter that made `signal`, if one did, from being idle until `cleanUp` has settled. */
export function waitUntil(signal: AbortSignal | undefined, cleanUp: Promise<unknown>): void {
  (signal as { [WAIT_UNTIL]?: WaitUntil } | undefined)?.[WAIT_UNTIL]?.(cleanUp);
}
