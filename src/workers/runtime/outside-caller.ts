import { CallerContext } from './context.node.js';

const atLoad: CallerContext = /* @__PURE__ */ new CallerContext('threadgate');

/** For what outlives the call that creates it, and would otherwise keep that caller's `AsyncLocalStorage` store alive. */
export function outsideCaller<T>(create: () => T): T {
  return atLoad.runInAsyncScope(create) as T;
}
