/** What a task rejects with if it did not start because another had failed. No caller ever sees it. */
export const SKIPPED: unique symbol = /* @__PURE__ */ Symbol('skipped');

/** Which other tasks a failure stops: all in a group, the later ones in a `map` or `stream`, and none with `settle`. */
export type Reach = 'all' | 'later' | 'none';

/** The fields through which a set chains its tasks. With a `Set`, the garbage of a burst would double a task's cost. */
export interface Member {
  earlier: Member | undefined;
  later: Member | undefined;
}

/**
 * Tasks of a limiter, or jobs of a pool, that fail together. Their owner adds each as it accepts it, and takes it out
 * when it has really ended. It notes a failure before it uses the slot again, and starts no task that is not wanted.
 */
export class TaskSet<Task extends Member = Member> implements Member {
  /** The set itself stands before the first task and after the last. */
  earlier: Member = this;
  later: Member = this;
  size = 0;
  /** The first one. */
  failure: { error: unknown } | undefined;
  /** Called a microtask after a failure, since it may run the user's code and the owner is in the middle of its steps. */
  onFailure: (() => void) | undefined;
  onEmpty: (() => void) | undefined;
  /** No task with a higher index may start. */
  #lastWanted = Infinity;
  readonly #cancel: ((tasks: Task[], reason: unknown) => void) | undefined;

  /** `cancel` is the owner's way to end tasks early. */
  constructor(
    readonly reach: Reach,
    cancel?: (tasks: Task[], reason: unknown) => void,
  ) {
    this.#cancel = cancel;
  }

  add(task: Task): this {
    task.earlier = this.earlier;
    task.later = this;
    this.earlier = this.earlier.later = task;
    this.size++;
    return this;
  }

  /** Does nothing for a task that has left already. */
  leave(task: Task): void {
    const { earlier, later } = task;
    if (earlier === undefined || later === undefined) return;
    earlier.later = later;
    later.earlier = earlier;
    task.earlier = task.later = undefined;
    if (--this.size === 0) this.onEmpty?.();
  }

  toArray(): Task[] {
    const tasks: Task[] = [];
    for (let at = this.later; at !== this; at = at.later as Member) tasks.push(at as Task);
    return tasks;
  }

  /** Whether the task at `index` may still start. Without an index, whether all may. */
  isWanted(index = Infinity): boolean {
    return index <= this.#lastWanted;
  }

  noteFailure(index: number, error: unknown): void {
    if (this.reach === 'none' || error === SKIPPED) return;
    this.stopAfter(this.reach === 'all' ? -1 : index);
    if (this.failure !== undefined) return;
    this.failure = { error };
    void Promise.resolve().then(this.onFailure);
  }

  stopAfter(index: number): void {
    this.#lastWanted = Math.min(this.#lastWanted, index);
  }

  /** Starts no further task, and has the owner cancel those that it has. */
  abort(reason: unknown): void {
    this.stopAfter(-1);
    if (this.size > 0) this.#cancel?.(this.toArray(), reason);
  }
}
