import { checkFunction } from '../../sync/support/checks.js';
import { SKIPPED, type StreamDriver } from '../stream/feed.js';
import type { Scheduler } from './scheduler.js';
import type { AnyFunction } from './task.js';

/** The window of a limiter without a concurrency, which would otherwise swallow an endless source. */
const UNCAPPED_WINDOW = 1024;

/**
 * Runs a stream's items as tasks. The window is twice the most tasks seen running, so that one slow item does not idle
 * the other slots at once. It is measured because a source of permits does not say how many this limiter will get.
 */
export function streamDriver(scheduler: Scheduler, fn: AnyFunction): StreamDriver<unknown, unknown> {
  checkFunction('fn', fn);
  let peak = 0;
  return {
    start: (item, index, control) =>
      scheduler.run(
        async (task) => {
          if (!control.isWanted(index)) throw SKIPPED;
          if (scheduler.activeCount > peak) control.refill();
          // The task's own rejection only comes when its permits are back, and by then another may have started.
          try {
            return await fn(item, index, task.context());
          } catch (error) {
            control.noteFailure(index);
            throw error;
          }
        },
        { weight: 1, priority: 0, timeout: Infinity, signal: control.signal },
      ),
    window(): number {
      const { activeCount, concurrency } = scheduler;
      peak = Math.max(peak, activeCount);
      return Math.min(2 * (peak + 1), concurrency === Infinity ? UNCAPPED_WINDOW : 2 * concurrency);
    },
  };
}
