/** One piece of work in a {@link WaitGroup}, or one sender of a {@link Channel}. It ends with its thread. */
export interface Ticket extends Disposable {
  /** Marks the work done. A second call does nothing. */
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
