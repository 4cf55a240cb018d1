import { process } from '../../../sync/support/node/builtins.js';
import { nextTurn } from '../../../sync/support/node/timers.js';

/** Calls `tell` when this worker exits or an uncaught error ends it. Its parent hears of that only in its event loop. */
export function onOwnEnd(tell: (code: number, uncaught: { error: unknown } | undefined) => void): void {
  let uncaught: { error: unknown } | undefined;
  process.on('uncaughtExceptionMonitor', (error) => {
    uncaught = { error };
    // A handler may keep the worker alive.
    nextTurn(() => {
      uncaught = undefined;
    });
  });
  process.on('exit', (code) => tell(code, uncaught));
}
