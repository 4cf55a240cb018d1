// The modules of Node's that a plain import would load with harm.
import modules from 'node:module';
import type * as WorkerThreads from 'node:worker_threads';

/** A `require` for the file at `from`. It is made in a way that no bundler follows. */
export function requireFrom(from: string): NodeJS.Require {
  return Reflect.apply(modules.createRequire, undefined, [from]);
}

function builtinModule<T>(name: string): T {
  return (globalThis.process?.getBuiltinModule?.(name) ?? requireFrom('/threadgate.js')(name)) as T;
}

/** An import reads every property, and so opens the standard streams. A `vm` context may lack the global. */
export const process: NodeJS.Process = /* @__PURE__ */ builtinModule('node:process');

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
