import { takeWaiting } from '../../runtime/node/threads.js';

/** Takes the messages that wait on `port`, without the event loop, for as long as `hasMore`. A browser takes none. */
export function drain(
  port: MessagePort,
  onMessage: (message: unknown) => void,
  onUnreadable: (cause: unknown) => void,
  hasMore?: () => boolean,
): void {
  while (takeWaiting !== undefined && hasMore?.() !== false) {
    let next: { message: unknown } | undefined;
    try {
      next = takeWaiting(port);
    } catch (cause) {
      onUnreadable(cause);
      continue;
    }
    if (next === undefined) break;
    onMessage(next.message);
  }
}
