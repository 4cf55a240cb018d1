/** What a pool's worker has once, although its job module may load another copy of the library than its loader did. */
interface ThisWorker {
  /** What `expose` was given. */
  jobs: object | undefined;
  /** The loader is importing the job module, and will start the runner itself. */
  isLoading: boolean;
  /** What `transfer` noted for values about to be returned. */
  transfers: WeakMap<object, readonly object[]>;
}

function find(): ThisWorker {
  const key = Symbol.for('threadgate.worker.v1');
  const scope = globalThis as { [key]?: ThisWorker };
  scope[key] ??= { jobs: undefined, isLoading: false, transfers: new WeakMap() };
  return scope[key];
}

export const thisWorker: ThisWorker = /* @__PURE__ */ find();
