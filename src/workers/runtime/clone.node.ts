import { MessageChannel, type Transferable as NodeTransferable, receiveMessageOnPort } from 'node:worker_threads';

let line: MessageChannel | undefined;

/** `structuredClone`. The global is missing in Jest's jsdom, where set-up files often put a lossy one in its place. */
export function clone<T>(value: T, transfer: Transferable[]): T {
  line ??= new MessageChannel();
  line.port1.postMessage(value, transfer as NodeTransferable[]);
  return receiveMessageOnPort(line.port2)?.message;
}
