/**
 * Stands for one piece of work in a {@link WaitGroup}, or for one sender of a {@link Channel}. End it with `release()` or
 * `using`. If its thread dies first, the `WaitGroup` stops waiting for it, and the `Channel` fails.
 */
export interface Ticket extends Disposable {
  /** Marks the work as done. For a `Channel` that means success, so after an error call `fail` first. A second call does nothing. */
  release(): void;
}

export function createTicket(end: () => void): Ticket {
  let isOpen = true;
  const release = (): void => {
    if (isOpen) end();
    isOpen = false;
  };
  return { release, [Symbol.dispose]: release };
}
