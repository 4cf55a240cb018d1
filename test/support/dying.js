import { blockAt, newGate } from './gate.js';

/** Worker options under which `exhausted heap` is quick. */
export const smallHeap = { resourceLimits: { maxOldGenerationSizeMb: 16, maxYoungGenerationSizeMb: 2 } };

const never = () => new Promise(() => {});

/** How a thread meets each death. Await the call: none runs a `finally` or gives the event loop a turn first. */
export const deaths = {
  /** The parent does the rest. */
  terminate: () => blockAt(newGate()),
  'uncaught error': () => {
    queueMicrotask(() => {
      throw new Error('a planned death');
    });
    return never();
  },
  'process.exit': () => process.exit(1),
  'exhausted heap': () => {
    // Small pieces, since one allocation far past the limit takes the whole process down.
    for (let hoard; ; ) hoard = [hoard, new Array(1000).fill(0.5)];
  },
  /** With nothing left to keep it alive, the thread ends. */
  'just ending': never,
};

/** The parent's part in a death that the thread has begun. Resolves once the thread is gone. */
export function seeOff({ worker, exited }, way) {
  if (way === 'terminate') worker.terminate();
  return exited;
}
