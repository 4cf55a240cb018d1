import { nodeBuffer } from '../../../sync/support/memory/bytes.js';
import { threads } from '../../../sync/support/node/builtins.js';
import { outsideCaller } from '../outside-caller.js';

/** A copy of some values that waits to be posted, with `transfer` as the list. */
export interface Sealed {
  value: unknown[] | MessagePort;
  transfer: Transferable[];
}

let line: threads.MessageChannel | undefined;

function openChannel(): threads.MessageChannel {
  return outsideCaller(() => new threads.MessageChannel());
}

/** `structuredClone`. The global is missing in Jest's jsdom, where set-up files often put a lossy one in its place. */
export function clone<T>(value: T, transfer: Transferable[]): T {
  line ??= openChannel();
  line.port1.postMessage(value, transfer as threads.Transferable[]);
  return threads.receiveMessageOnPort(line.port2)?.message;
}

/** False for the buffer that Node's small `Buffer`s share. Node 20 cannot tell, and copies that one by itself. */
export function isMovable(value: object): boolean {
  return (threads as { isMarkedAsUntransferable?(value: object): boolean }).isMarkedAsUntransferable?.(value) !== true;
}

/** Copies `value`, and takes what is in `transfer` from its owner. */
export function seal(value: unknown[], transfer: Transferable[]): Sealed {
  if (nodeBuffer() === undefined || transfer.every((each) => 'byteLength' in each)) {
    return clone({ value, transfer }, transfer);
  }
  // A port that waited on this thread would close with its other end, and then could not be sent. In a message it lasts.
  const { port1, port2 } = openChannel();
  try {
    port1.postMessage(value, transfer as threads.Transferable[]);
  } finally {
    port1.close();
  }
  const port = port2 as unknown as MessagePort;
  return { value: port, transfer: [port] };
}

/** The values again, on the thread that a `Sealed` was posted to. */
export function open(sealed: Sealed['value']): unknown[] {
  if (Array.isArray(sealed)) return sealed;
  const values = threads.receiveMessageOnPort(sealed as unknown as threads.MessagePort)?.message;
  sealed.close();
  return values;
}

/** Closes the ports in it, unless it has been posted. */
export function discardSealed({ value }: Sealed): void {
  if (!Array.isArray(value)) value.close();
}
