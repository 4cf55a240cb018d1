import type { ClockReading } from '../../sync/support/time/clock-offset.js';

/** A `Worker` of `node:worker_threads` or of the web. */
export interface WorkerLike {
  terminate(): unknown;
}

/**
 * Where a pool's jobs come from: the URL or path of a module that exports them. A relative path starts from the working
 * directory. With a bundler, it is a function that returns a new `Worker` whose script calls `expose`.
 */
export type JobSource = URL | string | (() => WorkerLike);

/**
 * Options that are passed to each `Worker` of `node:worker_threads`. If `source` is a function, that function must pass
 * them to its `Worker` itself.
 */
export interface ThreadOptions {
  /**
   * Memory limits for each worker's heap and stack, in MB. A job whose worker runs out of heap rejects with
   * `WorkerCrashedError`. Node's flag `--max-old-space-size` overrides `maxOldGenerationSizeMb`.
   */
  resourceLimits?:
    | {
        maxOldGenerationSizeMb?: number | undefined;
        maxYoungGenerationSizeMb?: number | undefined;
        codeRangeSizeMb?: number | undefined;
        stackSizeMb?: number | undefined;
      }
    | undefined;
  /** Node's command-line flags for each worker, such as `['--import', 'tsx']`. Default: the flags of this thread. */
  execArgv?: string[] | undefined;
  /**
   * Each worker's `process.env`. With Node's `SHARE_ENV`, the workers share this thread's variables. Default: a copy of
   * this thread's variables.
   */
  env?: Record<string, string | undefined> | symbol | undefined;
  /**
   * A value for every worker, such as a configuration, which a job reads from `currentJob().workerData`. It is copied
   * when the pool is created. The worker must call `attach` on any primitive in it.
   */
  workerData?: unknown;
  /** Values to add to each worker's `process.argv`. */
  argv?: unknown[] | undefined;
}

/** Why a thread ended. */
export interface Ending {
  /** For example "exited with code 1". */
  description: string;
  cause?: unknown;
  /** An error that nothing caught has ended it. */
  isUncaught?: boolean;
  isLoadFailure?: boolean;
}

/** The first message to a new thread. */
export interface Greeting {
  threadgate: 'welcome';
  /** The sender's `LAYOUT`. */
  layout: number;
  /** The sender's thread table, for a worker that could not inherit it. */
  table: SharedArrayBuffer;
  tableClock: ClockReading | undefined;
  port: MessagePort;
  /** The module to load, if the thread was started for a URL or path. */
  moduleUrl?: string | undefined;
}

export interface ThreadEvents {
  /** A listener of the thread's own may have taken the greeting. Returns another, if one is still needed. */
  greetAgain(): Greeting | undefined;
  /** Makes sure that the thread never takes a greeting. Returns false if it has. */
  disown(): boolean;
  ended(ending: Ending): void;
}

/** A worker that does not keep this thread alive. */
export interface Thread {
  readonly id: number;
  terminate(): void;
  /**
   * Gives the thread's events that are due, without the event loop. `task` is the system's id for it, 0 if there is none,
   * and undefined before it has taken its greeting. `lastWords` are set if it has said that it is ending.
   */
  poll(task: number | undefined, lastWords: Ending | undefined): void;
  /** Writes console output of the thread where that would have gone by itself. */
  print(isError: boolean, chunk: string | Uint8Array, onWritten: () => void): void;
}

/** What a pool on a worker has in common with one that has started that worker, unless a job has need of it. */
export type Repeats = 'source' | 'all' | undefined;

export interface Launcher {
  /** Whether `greetAgain` can be called. */
  readonly mayMissGreeting: boolean;
  readonly startsWhileBlocked: boolean;
  repeats?(): Repeats;
  launch(greeting: Greeting, events: ThreadEvents): Thread;
}

/** Keeps this thread alive while it is held. */
export interface KeepAlive {
  hold(held: boolean): void;
}

/**
 * Asks for one call of a worker's next step, after the event loop has had its share. After a job, `expected` is how many
 * short ones are waiting, and `time` the present. Otherwise both are 0, and a call that is due will do.
 */
export type Pacer = (expected: number, time: number) => void;
