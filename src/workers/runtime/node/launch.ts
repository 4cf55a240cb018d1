// Starts a pool's workers, and tells when they have ended.
import type { Worker } from 'node:worker_threads';
import { wrongType } from '../../../sync/support/arguments/checks.js';
import { process, threads } from '../../../sync/support/node/builtins.js';
import { LAYOUT, thisThread } from '../../../sync/threads/this-thread.js';
import { endingByError, endingByExit, silentEnding } from '../endings.js';
import type { Ending, Greeting, JobSource, Launcher, Thread, ThreadEvents, ThreadOptions } from '../thread-types.js';
import { endOfOtherVersion, isEndOfFirstVersion, REFUSE_FIRST_VERSION } from '../versions.js';
import { watchWorker } from './deaths.js';
import { earlyEnding } from './early-end.js';
import { openRequests } from './greeting.js';
import { urlOf } from './modules.js';
import { Nesting } from './nesting.js';
import { startLoader } from './start-loader.js';
import { isEndless, type StartRecord, startWith, wordsOf } from './start-record.js';

/** A worker heeds one greeting only, so a second pool would wait for it for ever. */
const greeted: WeakSet<Worker> = /* @__PURE__ */ new WeakSet();

/** Also returns the streams that were piped to this thread's own meanwhile, as a `Worker`'s are by default. */
function createWorker(create: () => unknown): [Worker, Set<unknown>] {
  const piped = new Set<unknown>();
  const note = (stream: unknown): void => void piped.add(stream);
  const outputs = [process.stdout, process.stderr];
  for (const output of outputs) output.on?.('pipe', note);
  let worker: Worker;
  try {
    worker = create() as Worker;
  } finally {
    for (const output of outputs) output.off?.('pipe', note);
  }
  if (typeof worker?.on !== 'function') {
    // An async function's rejection would end the process.
    Promise.resolve(worker).catch(() => {});
    throw wrongType('what source returns', 'a Worker of node:worker_threads', worker);
  }
  if (greeted.has(worker) || worker.threadId < 0) {
    throw new TypeError('source must return a new Worker each time, got one that is in use or has ended');
  }
  greeted.add(worker);
  return [worker, piped];
}

function printerOf(worker: Worker, piped: Set<unknown>): Thread['print'] {
  return (isError, chunk, onWritten) => {
    const stream = isError ? worker.stderr : worker.stdout;
    // Past its own stream where nobody else reads that, since the stream ends with the worker and may be behind.
    if (piped.has(stream) && (stream.listenerCount('data') <= 1 || worker.threadId < 0)) {
      const output = isError ? process.stderr : process.stdout;
      // A callback for every write would queue a tick for each, and those pile up while the thread is blocked.
      if (output.write(chunk) === false) output.write('', () => onWritten());
      else onWritten();
      return;
    }
    if (worker.threadId >= 0) stream.push(chunk);
    else stream.emit('data', stream.readableEncoding === null ? Buffer.from(chunk) : `${Buffer.from(chunk)}`);
    onWritten();
  };
}

/** The system's threads, where it can prove that one has ended. */
function listTasks(): Set<number> {
  const { tasks } = thisThread.identity;
  return tasks?.own ? tasks.list() : new Set();
}

class NodeThread implements Thread {
  readonly id: number;
  readonly print: Thread['print'];
  readonly #worker: Worker;
  readonly #events: ThreadEvents;
  readonly #moduleUrl: string | undefined;
  readonly #requests: threads.BroadcastChannel | undefined;
  /** The tasks that appeared as it was created. Its own is among them. */
  readonly #newTasks: number[];
  readonly #words: Int32Array;
  #failure: Ending | undefined;
  /** Deno reports the end from within `terminate`, when the caller is in the middle of a step. */
  #early: Ending | undefined;
  #isInTerminate = false;
  #isTerminated = false;
  #hasEnded = false;

  /** Without a `moduleUrl`, the worker runs the user's own script first. */
  constructor(create: () => unknown, moduleUrl: string | undefined, events: ThreadEvents, record: StartRecord) {
    const before = listTasks();
    const [worker, piped] = createWorker(() => startWith(record, create));
    this.#words = wordsOf(record);
    this.#newTasks = before.size > 0 ? [...listTasks()].filter((task) => !before.has(task)) : [];
    this.id = worker.threadId;
    this.print = printerOf(worker, piped);
    this.#worker = worker;
    this.#events = events;
    this.#moduleUrl = moduleUrl;
    watchWorker(worker);
    this.#requests = moduleUrl === undefined ? openRequests(this.id) : undefined;
    if (this.#requests !== undefined)
      this.#requests.onmessage = (event) => this.#answer((event as { data?: unknown }).data);
    this.#requests?.unref?.();
    worker.on('error', (cause: unknown) => {
      this.#failure ??= endingByError(cause);
    });
    worker.on('exit', (code) => {
      const ending = endingByExit(code);
      if (!this.#isInTerminate) return this.#end(ending);
      this.#early = ending;
      void Promise.resolve().then(() => this.#end(ending));
    });
  }

  greet(greeting: Greeting | undefined): void {
    if (greeting === undefined) return;
    const message = { ...greeting, ...REFUSE_FIRST_VERSION, moduleUrl: this.#moduleUrl };
    this.#worker.postMessage(message, [greeting.port as never]);
    this.#worker.unref();
  }

  terminate(): void {
    this.#isInTerminate = this.#isTerminated = true;
    void this.#worker.terminate();
    this.#isInTerminate = false;
  }

  poll(task: number | undefined, lastWords: Ending | undefined): void {
    if (this.#hasEnded) return;
    if (task === undefined) this.#takeRequest();
    const { tasks } = thisThread.identity;
    const suspects = tasks === undefined || task === 0 ? [] : task === undefined ? this.#newTasks : [task];
    // Without proof, the pool goes on as if it had ended. What it holds waits for its 'exit'.
    let hasEnded = suspects.length === 0 && (this.#isTerminated || lastWords !== undefined);
    const isGone = suspects.some((each) => tasks?.hasEnded(each));
    // After the proof, since it may speak at any moment until then.
    const said = task === undefined ? earlyEnding(this.#words) : undefined;
    if ((isGone || said !== undefined) && (task !== undefined || this.#events.disown())) {
      hasEnded = true;
      if (task === undefined) this.terminate();
      else for (const table of thisThread.tables.values()) table.markAloneDead(this.id + 1);
    }
    if (hasEnded || this.#early !== undefined) this.#end(said ?? this.#early ?? lastWords ?? silentEnding());
  }

  #takeRequest(): void {
    // Only Node can read a BroadcastChannel without the event loop.
    if (this.#requests === undefined || process.versions.bun || process.versions.deno) return;
    const request = threads.receiveMessageOnPort(this.#requests as never);
    if (request !== undefined) this.#answer(request.message);
  }

  #answer(layout: unknown): void {
    if (layout === LAYOUT) {
      this.greet(this.#events.greetAgain());
      return;
    }
    this.#failure = endOfOtherVersion();
    this.terminate();
  }

  #end(otherwise: Ending): void {
    if (this.#hasEnded) return;
    this.#hasEnded = true;
    this.#requests?.close();
    const ending = this.#failure ?? otherwise;
    if (isEndOfFirstVersion(ending)) this.#events.ended(endOfOtherVersion());
    // Another try would only build the same chain again.
    else this.#events.ended(isEndless(this.#words) ? { ...ending, isLoadFailure: true } : ending);
  }
}

export function launcherOf(source: JobSource, options: ThreadOptions): Launcher {
  const mayMissGreeting = typeof source === 'function';
  const moduleUrl = mayMissGreeting ? undefined : urlOf(source);
  const nesting = new Nesting(source, options);
  const create = mayMissGreeting
    ? source
    : () => startLoader(moduleUrl as string, nesting.options, options.execArgv !== undefined);
  return {
    mayMissGreeting,
    startsWhileBlocked: true,
    repeats: () => nesting.repeats,
    launch(greeting, events) {
      const thread = new NodeThread(create, moduleUrl, events, nesting.next());
      thread.greet(greeting);
      return thread;
    },
  };
}
