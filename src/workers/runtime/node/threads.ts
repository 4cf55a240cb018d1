import { os, process, threads } from '../../../sync/support/node/builtins.js';
import { outsideCaller } from '../outside-caller.js';
import type { KeepAlive } from '../thread-types.js';

export { launcherOf } from './launch.js';

export function coreCount(): number {
  return os.availableParallelism();
}

/** The CPU ms that all threads of the process have used. Undefined where the runtime does not tell. */
export function cpuTime(): number | undefined {
  const { user = 0, system = 0 } = process.cpuUsage?.() ?? {};
  return (user + system) / 1000 || undefined;
}

/** What this thread was started with. */
export function ownWorkerData(): unknown {
  return threads.workerData;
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

/** Takes a port's next message without the event loop. Throws if it cannot be read. Undefined in a browser. */
export const takeWaiting: ((port: MessagePort) => { message: unknown } | undefined) | undefined = (port) =>
  threads.receiveMessageOnPort(port as unknown as threads.MessagePort);
