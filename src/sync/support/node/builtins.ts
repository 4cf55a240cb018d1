import modules from 'node:module';
import type * as WorkerThreads from 'node:worker_threads';

/** A `require` for the file at `from`. It is made in a way that no bundler follows. */
export function requireFrom(from: string): NodeJS.Require {
  return Reflect.apply(modules.createRequire, undefined, [from]);
}

/** An import of a built-in module reads all its properties, and so loads every part that Node has put off. */
export function builtinModule<T>(name: string): T {
  return (globalThis.process?.getBuiltinModule?.(name) ?? requireFrom('/threadgate.js')(name)) as T;
}

/** An import would even open the standard streams. A `vm` context may lack the global. */
export const process: NodeJS.Process = /* @__PURE__ */ builtinModule('node:process');
export const fs: typeof import('node:fs') = /* @__PURE__ */ builtinModule('node:fs');
export const os: typeof import('node:os') = /* @__PURE__ */ builtinModule('node:os');
export const urls: typeof import('node:url') = /* @__PURE__ */ builtinModule('node:url');

function snapshots(): typeof import('node:v8').startupSnapshot {
  return builtinModule<typeof import('node:v8')>('node:v8').startupSnapshot;
}

function loadThreads(): typeof WorkerThreads | undefined {
  // A snapshot is built without shared memory. That test comes first, since node:v8 is slow to load.
  const isTooEarly = typeof SharedArrayBuffer === 'undefined' && snapshots()?.isBuildingSnapshot();
  return isTooEarly ? undefined : builtinModule('node:worker_threads');
}

/** Undefined while a start-up snapshot is built. Node 20 and 22 cannot start a Worker from one that has this module. */
// biome-ignore lint/style/useConst: onStart assigns it, which the namespace hides from the linter.
export let threads: typeof WorkerThreads = /* @__PURE__ */ loadThreads() as typeof WorkerThreads;

export declare namespace threads {
  type BroadcastChannel = WorkerThreads.BroadcastChannel;
  type MessageChannel = WorkerThreads.MessageChannel;
  type MessagePort = WorkerThreads.MessagePort;
  type Transferable = WorkerThreads.Transferable;
}

/** Calls `start` at once or, while a start-up snapshot is built, in each process that starts from it. */
export function onStart(start: () => void): void {
  if (threads !== undefined) {
    start();
    return;
  }
  snapshots().addDeserializeCallback(() => {
    threads = builtinModule('node:worker_threads');
    start();
  });
}
