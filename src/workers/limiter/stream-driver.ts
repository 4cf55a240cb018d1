import { checkDuration, checkFlag, checkFunction, checkWait } from '../../sync/support/arguments/checks.js';
import { checkCost } from '../../sync/support/arguments/rates.js';
import { NO_OPTIONS } from '../../sync/support/arguments/read-options.js';
import { checkPriority } from '../priority-queue.js';
import type { StreamControl, StreamDriver } from '../stream/feed.js';
import { settle } from '../stream/settle.js';
import { SKIPPED, TaskSet } from '../task-set.js';
import type { Scheduler } from './scheduler.js';
import { interruptAll, type SupervisedTask } from './supervised-task.js';
import type { AnyFunction } from './task.js';
import type { LimiterMapOptions } from './types.js';

/** The window of a limiter without a concurrency, which would otherwise swallow an endless source. */
const UNCAPPED_WINDOW = 1024;

/**
 * Runs the items of a `stream` or `map` as tasks. The window is twice the most tasks seen running, so that one slow item
 * does not idle the other slots at once. It is measured because a source of permits does not say how many this limiter
 * will get. A `readAhead` takes its place. Either way `maxQueue` bounds it.
 */
export function streamDriver(
  scheduler: Scheduler,
  fn: AnyFunction,
  options: LimiterMapOptions<unknown> | undefined,
  site: Error | undefined,
  readAhead: number | undefined,
): StreamDriver<unknown, unknown> {
  checkFunction('fn', fn);
  const timeout = checkWait(options);
  const queueTimeout = checkDuration('queueTimeout', options?.queueTimeout);
  const { signal, key: keyOf, cost: costOf } = options ?? NO_OPTIONS;
  const priority = checkPriority(options?.priority);
  const settles = checkFlag('settle', options?.settle, false);
  if (keyOf !== undefined) checkFunction('key', keyOf);
  if (costOf !== undefined) checkFunction('cost', costOf);
  // Items of a full key must leave room to find those of others.
  const least = keyOf === undefined ? 0 : UNCAPPED_WINDOW;
  const tasks = new TaskSet(settles ? 'none' : 'later', interruptAll);
  let peak = 0;

  const start = (item: unknown, index: number, control: StreamControl): Promise<unknown> => {
    const call = (task: SupervisedTask): unknown => {
      if (scheduler.activeCount > peak) control.refill();
      return fn(item, index, task.context());
    };
    try {
      const key = keyOf?.(item);
      // It gets a warning. Nobody else has the promise, so its rejection would end the process.
      if (key instanceof Promise) key.catch(() => {});
      if (signal?.aborted) throw signal.reason;
      if (control.signal.aborted) throw SKIPPED;
      const cost = checkCost(costOf?.(item));
      return scheduler.run(call, { weight: 1, cost, priority, timeout, queueTimeout, key, signal, site }, tasks, index);
    } catch (error) {
      if (!settles || signal?.aborted) tasks.stopAfter(index);
      return Promise.reject(error);
    }
  };

  return {
    tasks,
    signals: signal === undefined ? [] : [signal],
    start: settles
      ? (item, index, control) => settle(start(item, index, control), () => signal?.aborted === true)
      : start,
    window(): number {
      const { activeCount, concurrency, maxQueue } = scheduler;
      peak = Math.max(peak, activeCount);
      const usual = Math.min(2 * (peak + 1), concurrency === Infinity ? UNCAPPED_WINDOW : 2 * concurrency);
      const most = peak + Math.max(maxQueue, 1);
      return Math.min(readAhead ?? Math.max(least, usual), Math.max(least, most));
    },
  };
}
