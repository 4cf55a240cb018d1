import { executionAsyncId } from 'node:async_hooks';
import { process } from '../../../sync/support/node/builtins.js';

/** The one internal that the library relies on here: the native call in which `process.exit()` ends a worker. */
interface Internals {
  reallyExit?: (code: number) => void;
}

function isNative(fn: { name: string } | undefined): boolean {
  return fn?.name === 'reallyExit' && Function.prototype.toString.call(fn).includes('[native code]');
}

/** A file operation goes on in another thread, and may be reading into locked bytes. Node lists no other such work. */
function hasFileWork(): boolean {
  return process.getActiveResourcesInfo().some((type) => type.startsWith('FSReq'));
}

/**
 * Calls `report` as the very last thing that this worker does, if it ends by `process.exit()` or an uncaught error.
 * Wherever user code might still run afterwards, it is not called: when the worker runs out of work, and when somebody
 * else has wrapped the native call first. Wrappers that come later run before ours, and so does every 'exit' listener.
 * Nor is it called while a file operation is pending.
 */
export function reportOwnEnd(report: () => void): void {
  const internals = process as Internals;
  const stop = internals.reallyExit as (code: number) => void;
  // Bun has that call too, but does not list its file operations.
  if (!isNative(stop) || 'bun' in process.versions) return;

  const end = (code: number): never => {
    if (!hasFileWork()) report();
    stop(code);
    // The call only asks V8 to stop, which it does at the next loop or function.
    for (;;);
  };

  // While V8 reports an error from a queueMicrotask callback it ignores that request, and runs the other microtasks.
  // Such an error is in no async resource. Those of timers and I/O are.
  let mayRunOn = false;
  const monitor = (_: unknown, origin: string): void => {
    if (origin !== 'uncaughtException' || executionAsyncId() !== 0) return;
    mayRunOn = true;
    void Promise.resolve().then(() => {
      mayRunOn = false;
    });
  };
  process.prependListener('uncaughtExceptionMonitor', monitor);

  internals.reallyExit = (code) => {
    // A listener ahead of ours may be the caller, and then ours has yet to hear of the error.
    const mayBeUnheard = executionAsyncId() === 0 && process.listeners('uncaughtExceptionMonitor')[0] !== monitor;
    if (!mayRunOn && !mayBeUnheard) end(code);
    // If microtasks do run on, this one can stop them.
    void Promise.resolve().then(() => end(code));
    stop(code);
  };
}
