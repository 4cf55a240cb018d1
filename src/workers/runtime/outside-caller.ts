import { CallerContext } from './node/context.js';

const atLoad: CallerContext = /* @__PURE__ */ new CallerContext('threadgate');

/** For what outlives the call that creates it, and would otherwise keep that caller's `AsyncLocalStorage` store alive. */
export function outsideCaller<T, Args extends unknown[]>(create: (...args: Args) => T, ...args: Args): T {
  return atLoad.runInAsyncScope(create as () => T, undefined, ...(args as unknown as [])) as T;
}

/** Likewise for the user's code. Up to Node 22, `enterWith` changes the resource that it runs in, so this makes a new one. */
export function inNewContext(run: () => unknown): void {
  outsideCaller(() => new CallerContext('threadgate')).runInAsyncScope(run);
}
