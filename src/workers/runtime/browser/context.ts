/** Stands in for Node's `AsyncResource`, since a browser has no `AsyncLocalStorage`. */
export class CallerContext {
  runInAsyncScope(fn: (...args: unknown[]) => unknown, _self?: undefined, ...args: unknown[]): unknown {
    return fn(...args);
  }
}
