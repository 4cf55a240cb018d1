import type { Worker } from 'node:worker_threads';
import { os, threads } from '../../sync/support/builtins.node.js';
import { messageOf, wrongType } from '../../sync/support/checks.js';
import { LAYOUT } from '../../sync/threads/this-thread.js';
import { watchWorker } from './deaths.node.js';
import { openRequests } from './greeting.node.js';
import { outsideCaller } from './outside-caller.js';
import { loaderOf, urlOf } from './start-loader.node.js';
import type { Ending, Greeting, JobSource, KeepAlive, Launcher, Thread, ThreadOptions } from './thread-types.js';
import { endOfOtherVersion, isEndOfFirstVersion, REFUSE_FIRST_VERSION } from './versions.js';

export function coreCount(): number {
  return os.availableParallelism();
}

/** Its port hears nothing, and is cheaper to toggle than every worker. On Bun it only counts while both ends are kept. */
let anchor: threads.MessageChannel | undefined;
let holders = 0;

function openAnchor(): threads.MessageChannel {
  const channel = new threads.MessageChannel();
  channel.port1.on('message', () => {});
  return channel;
}

export function createKeepAlive(): KeepAlive {
  let isHeld = false;
  return {
    hold(held: boolean): void {
      if (held === isHeld) return;
      isHeld = held;
      holders += held ? 1 : -1;
      anchor ??= outsideCaller(openAnchor);
      if (holders > 0) anchor.port1.ref();
      else anchor.port1.unref();
    },
  };
}

/** Two entangled ports. The first calls back, and does not keep the thread alive. */
export function openLine(
  onMessage: (data: unknown) => void,
  onUnreadable: (cause: unknown) => void,
): [MessagePort, MessagePort] {
  const { port1, port2 } = new threads.MessageChannel();
  port1.on('message', onMessage).on('messageerror', onUnreadable);
  port1.unref();
  return [port1, port2] as unknown as [MessagePort, MessagePort];
}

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
      // A test's stand-in for `write` often takes no callback.
      let isOwed = true;
      const pay = (): void => {
        if (isOwed) onWritten();
        isOwed = false;
      };
      if ((isError ? process.stderr : process.stdout).write(chunk, pay) !== false) pay();
      return;
    }
    if (worker.threadId >= 0) stream.push(chunk);
    else stream.emit('data', stream.readableEncoding === null ? Buffer.from(chunk) : `${Buffer.from(chunk)}`);
    onWritten();
  };
}

function whenEnded(worker: Worker, ended: (ending: Ending) => void): void {
  let failure: Ending | undefined;
  worker.on('error', (cause: unknown) => {
    failure ??= { description: `failed: ${messageOf(cause)}`, cause, isUncaught: true };
  });
  worker.on('exit', (code) => {
    // Node's code for a top-level await that nothing is left to settle.
    const description = `exited with code ${code}${code === 13 ? ', as when a top-level await can never finish' : ''}`;
    ended(failure ?? { description, cause: Object.assign(new Error(`the worker ${description}`), { exitCode: code }) });
  });
}

export function launcherOf(source: JobSource, options: ThreadOptions): Launcher {
  const mayMissGreeting = typeof source === 'function';
  const create = mayMissGreeting ? source : loaderOf(options);
  const moduleUrl = mayMissGreeting ? undefined : urlOf(source);
  return {
    mayMissGreeting,
    launch(first, events) {
      const [worker, piped] = createWorker(create);
      const greet = (greeting: Greeting | undefined): void =>
        greeting && worker.postMessage({ ...greeting, ...REFUSE_FIRST_VERSION, moduleUrl }, [greeting.port as never]);
      watchWorker(worker);
      let isInTerminate = false;
      const terminate = (): void => {
        isInTerminate = true;
        void worker.terminate();
        isInTerminate = false;
      };
      let isOtherVersion = false;
      const requests = mayMissGreeting ? openRequests(worker.threadId) : undefined;
      if (requests !== undefined) {
        requests.onmessage = (event) => {
          if ((event as { data?: unknown }).data === LAYOUT) return greet(events.greetAgain());
          isOtherVersion = true;
          terminate();
        };
      }
      requests?.unref?.();
      whenEnded(worker, (own) => {
        const ending = isOtherVersion || isEndOfFirstVersion(own) ? endOfOtherVersion() : own;
        requests?.close();
        // Deno reports the end from within that call, when the caller is in the middle of a step.
        if (isInTerminate) void Promise.resolve(ending).then(events.ended);
        else events.ended(ending);
      });
      greet(first);
      worker.unref();
      return { terminate, print: printerOf(worker, piped) };
    },
  };
}
