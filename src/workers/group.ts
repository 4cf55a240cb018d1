import { checkFunction, checkWait } from '../sync/support/arguments/checks.js';
import { readOptions } from '../sync/support/arguments/read-options.js';
import { Interrupts } from '../sync/support/cancelling/interrupts.js';
import { ClosedError } from '../sync/support/errors/errors.js';
import { type Member, SKIPPED, type TaskSet } from './task-set.js';

/** A group ends so many microtasks after its last task, since the code that awaits that task may add the next. */
const LAST_MICROTASKS = 50;

/**
 * A set of tasks that fail together: the first failure cancels the rest. `limit.group` and `pool.group` pass it to
 * their `body`. Its members do not use `this`, so you can destructure them.
 */
export interface Group<Run> {
  /**
   * Aborts at the group's first failure, with that error as its `reason`. Pass it to work that `body` does outside the
   * tasks.
   */
  readonly signal: AbortSignal;
  /**
   * Adds a task to the group, and returns a promise of its result. It takes the same arguments as the `run` of the
   * limiter or pool. You need not await or catch the promise, because a task that rejects fails the whole group. Once
   * the group has ended, it rejects with `ClosedError`.
   */
  readonly run: Run;
}

/** Options of `limit.group` and `pool.group`. */
export interface GroupOptions {
  /** Cancels all the group's tasks when it aborts. The call rejects with `signal.reason` once they have ended. */
  signal?: AbortSignal | undefined;
}

/** What a group needs of its limiter or pool. */
export interface GroupOwner<Task extends Member> {
  /** The call, for warnings. */
  readonly call: string;
  readonly tasks: TaskSet<Task>;
  /** Runs one more of `tasks`, given the arguments of `run`. It rejects, and never throws. */
  run(first: never, second: never, third: never): Promise<unknown>;
  /** Fails the group, as the caller's signal does. */
  readonly signal?: AbortSignal;
}

function ignore(): void {}

/** Resolves to what `body` returns, or rejects with the first failure, once `body` and every task have ended. */
export async function runGroup<Task extends Member>(
  owner: GroupOwner<Task>,
  body: (group: Group<never>) => unknown,
  given: GroupOptions | undefined,
): Promise<unknown> {
  checkFunction('body', body);
  const options = readOptions(given, owner.call, ['signal']);
  checkWait(options);
  const { tasks } = owner;
  const stop = new AbortController();
  /** How many of the promises of `body` and of the tasks have yet to settle. */
  let pending = 0;
  let isOver = false;
  let onAbort = ignore;
  const aborted = new Promise<void>((resolve) => {
    onAbort = resolve;
  });

  tasks.onFailure = () => {
    if (stop.signal.aborted) return;
    stop.abort(tasks.failure?.error);
    tasks.abort(tasks.failure?.error);
    onAbort();
  };
  const pass = (value: unknown): unknown => {
    if (--pending === 0) tasks.onEmpty?.();
    return value;
  };
  const throwFailure = (): never => {
    throw tasks.failure?.error;
  };
  const follow = (outcome: Promise<unknown>): Promise<unknown> => {
    pending++;
    const followed: Promise<unknown> = outcome.then(pass, (error: unknown) => {
      followed.catch(ignore);
      tasks.noteFailure(0, pass(error));
      // A worker may skip a job before the pool has heard of the failure.
      if (error === SKIPPED) return aborted.then(throwFailure);
      throw error;
    });
    return followed;
  };
  const run: GroupOwner<Task>['run'] = (first, second, third) => {
    if (!isOver) return follow(tasks.isWanted() ? owner.run(first, second, third) : Promise.reject(SKIPPED));
    const refusal = Promise.reject(new ClosedError('the group has ended: add its tasks before the last one ends'));
    // After a success, nothing else would tell that this work is left undone.
    if (tasks.failure !== undefined) refusal.catch(ignore);
    return refusal;
  };

  const interrupts = new Interrupts((reason) => {
    tasks.noteFailure(0, reason);
    tasks.onFailure?.();
  });
  interrupts.follow(options?.signal).follow(owner.signal);
  const result = follow(new Promise((resolve) => resolve(body({ signal: stop.signal, run: run as never }))));
  const nextChange = (): Promise<void> =>
    new Promise((resolve) => {
      tasks.onEmpty = resolve;
    });
  for (let quiet = 0; quiet < LAST_MICROTASKS || pending + tasks.size > 0; ) {
    quiet = pending + tasks.size > 0 ? 0 : quiet + 1;
    await (quiet === 0 ? nextChange() : undefined);
  }
  isOver = true;
  interrupts.end();
  return tasks.failure === undefined ? result : throwFailure();
}
