import { availableParallelism } from 'node:os';
import process from 'node:process';
import { MessageChannel, type MessagePort as NodePort, parentPort, type Worker } from 'node:worker_threads';
import { wrongType } from '../../sync/support/checks.js';
import { nextTurn } from '../../sync/support/timers.node.js';
import { isWelcome, messageOf, type Welcome } from '../pool/messages.js';
import { watchWorker } from './deaths.node.js';
import { loaderOf } from './start-loader.node.js';
import type { Ending, JobSource, KeepAlive, Launch, ThreadOptions } from './thread-types.js';

export function coreCount(): number {
  return availableParallelism();
}

/** A port that never hears anything, since toggling it is cheaper than toggling every worker. */
let anchor: NodePort | undefined;
let holders = 0;

export function createKeepAlive(): KeepAlive {
  let isHeld = false;
  return {
    hold(held: boolean): void {
      if (held === isHeld) return;
      isHeld = held;
      holders += held ? 1 : -1;
      anchor ??= new MessageChannel().port1.on('message', () => {});
      if (holders > 0) anchor.ref();
      else anchor.unref();
    },
  };
}

/** Two entangled ports. The first calls back, and does not keep the thread alive. */
export function openLine(
  onMessage: (data: unknown) => void,
  onUnreadable: (cause: unknown) => void,
): [MessagePort, MessagePort] {
  const { port1, port2 } = new MessageChannel();
  port1.on('message', onMessage).on('messageerror', onUnreadable);
  port1.unref();
  return [port1, port2] as unknown as [MessagePort, MessagePort];
}

/** A worker heeds one welcome only, so a second pool or seat would wait for it for ever. */
const welcomed: WeakSet<Worker> = /* @__PURE__ */ new WeakSet();

export function launcherOf(source: JobSource, options: ThreadOptions): Launch {
  const create = typeof source === 'function' ? source : loaderOf(source, options);
  return (welcome, onEnd) => {
    const worker = create() as Worker;
    if (typeof worker?.on !== 'function')
      throw wrongType('what source returns', 'a Worker of node:worker_threads', worker);
    if (welcomed.has(worker) || worker.threadId < 0) {
      throw new TypeError('source must return a new Worker each time, got one that is in use or has ended');
    }
    welcomed.add(worker);
    watchWorker(worker);
    let failure: Ending | undefined;
    worker.on('error', (cause: unknown) => {
      failure ??= { description: `failed: ${messageOf(cause)}`, cause };
    });
    worker.on('exit', (code) => {
      const description = `exited with code ${code}`;
      onEnd(
        failure ?? { description, cause: Object.assign(new Error(`the worker ${description}`), { exitCode: code }) },
      );
    });
    worker.postMessage(welcome, [welcome.port as never]);
    worker.unref();
    return () => void worker.terminate();
  };
}

/** On a pool's worker: resolves to the pool's first message. */
export function awaitWelcome(): Promise<Welcome> {
  const port = parentPort;
  if (port === null) throw new TypeError('expose() must be called on a worker that a Pool or spawn started');
  return new Promise((resolve) => {
    port.on('message', function listen(message: unknown): void {
      if (!isWelcome(message)) return;
      port.off('message', listen);
      resolve(message);
    });
  });
}

/** Returns whether this worker has console output in transit, and if so calls `onFlushed` once that is out. */
export function flushOutput(onFlushed: () => void): boolean {
  const { stdout, stderr } = process;
  const stream = stdout.writableLength > 0 ? stdout : stderr;
  if (!(stream.writableLength > 0)) return false;
  stream.write('', () => nextTurn(onFlushed));
  return true;
}
