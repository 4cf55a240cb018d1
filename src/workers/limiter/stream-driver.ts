import { checkFlag, checkFunction, checkWait } from '../../sync/support/checks.js';
import { checkCost } from '../../sync/support/rates.js';
import { NO_OPTIONS } from '../../sync/support/read-options.js';
import { checkPriority } from '../priority-queue.js';
import { SKIPPED, type StreamControl, type StreamDriver } from '../stream/feed.js';
import { settle } from '../stream/settle.js';
import type { Scheduler } from './scheduler.js';
import type { SupervisedTask } from './supervised-task.js';
import type { AnyFunction } from './task.js';
import type { LimiterMapOptions } from './types.js';

/** The window of a limiter without a concurrency, which would otherwise swallow an endless source. */
const UNCAPPED_WINDOW = 1024;

/**
 * Runs the items of a `stream` or `map` as tasks. The window is twice the most tasks seen running, so that one slow item
 * does not idle the other slots at once. It is measured because a source of permits does not say how many this limiter
 * will get. With `isEager`, only `maxQueue` bounds it.
 */
export function streamDriver(
  scheduler: Scheduler,
  fn: AnyFunction,
  options: LimiterMapOptions<unknown> | undefined,
  site?: Error,
  isEager = false,
): StreamDriver<unknown, unknown> {
  checkFunction('fn', fn);
  const timeout = checkWait(options);
  const { signal: outerSignal, key: keyOf, cost: costOf } = options ?? NO_OPTIONS;
  const priority = checkPriority(options?.priority);
  const settles = checkFlag('settle', options?.settle, false);
  if (keyOf !== undefined) checkFunction('key', keyOf);
  if (costOf !== undefined) checkFunction('cost', costOf);
  // Items of a full key must leave room to find those of others.
  const least = keyOf === undefined ? 0 : UNCAPPED_WINDOW;
  let peak = 0;

  const start = (item: unknown, index: number, control: StreamControl): Promise<unknown> => {
    const call = async (task: SupervisedTask): Promise<unknown> => {
      if (!control.isWanted(index)) throw SKIPPED;
      if (scheduler.activeCount > peak) control.refill();
      // The task's own rejection only comes when its permits are back, and by then another may have started.
      try {
        return await fn(item, index, task.context());
      } catch (error) {
        if (!settles) control.noteFailure(index);
        throw error;
      }
    };
    try {
      const key = keyOf?.(item);
      // It gets a warning. Nobody else has the promise, so its rejection would end the process.
      if (key instanceof Promise) key.catch(() => {});
      if (outerSignal?.aborted) throw outerSignal.reason;
      if (control.signal.aborted) throw SKIPPED;
      return scheduler.run(
        call,
        {
          weight: 1,
          cost: checkCost(costOf?.(item)),
          priority,
          timeout,
          key,
          signal: control.signal,
          outerSignal,
          site,
        },
        true,
      );
    } catch (error) {
      if (!settles || outerSignal?.aborted) control.noteFailure(index);
      return Promise.reject(error);
    }
  };

  return {
    signals: outerSignal === undefined ? [] : [outerSignal],
    start: settles
      ? (item, index, control) => settle(start(item, index, control), () => outerSignal?.aborted === true)
      : start,
    window(): number {
      const { activeCount, concurrency, maxQueue } = scheduler;
      peak = Math.max(peak, activeCount);
      const usual = Math.min(2 * (peak + 1), concurrency === Infinity ? UNCAPPED_WINDOW : 2 * concurrency);
      return Math.max(least, Math.min(isEager ? Infinity : usual, peak + Math.max(maxQueue, 1)));
    },
  };
}
