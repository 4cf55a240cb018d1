import { builtinModule } from '../../../sync/support/node/builtins.js';
import { outsideCaller } from '../outside-caller.js';
import type { Pacer } from '../thread-types.js';

/** Short jobs share a turn of the event loop, but no more than this many, and for no longer than this (ms). */
const MAX_SHARED = 32;
const SLICE = 0.25;

/** An internal of Node's: it links each immediate to the one queued after it. No public API tells that one was queued. */
interface LinkedImmediate {
  _idleNext?: unknown;
}

function ignore(): void {}

/**
 * A turn of the event loop costs more than the rest of a tiny job. So each job gets an immediate of its own, and
 * several are queued at once: between two of them Node still runs microtasks and reports unhandled rejections.
 * Where immediates are not linked, every job gets a turn of its own.
 */
export function createPacer(step: () => void): Pacer {
  // Kept, since a job may fake it.
  const { setImmediate } = builtinModule<typeof import('node:timers')>('node:timers');
  const queueMarker = (): LinkedImmediate => setImmediate(ignore) as LinkedImmediate;
  const [first, second] = [queueMarker(), queueMarker()];
  const canShare = first._idleNext === second && second._idleNext === null;
  let batch = 0;
  /** How many immediates of the batch have yet to fire. */
  let left = 0;
  let isWanted = false;
  let sliceEnd = 0;
  /** First in line for the next turn, so that an immediate which a job queues shows up behind it. */
  let marker: LinkedImmediate | undefined;

  const fire = (ofBatch: number): void => {
    if (ofBatch !== batch) return;
    left--;
    if (!isWanted) return;
    isWanted = false;
    if (left > 0) marker ??= queueMarker();
    step();
  };

  const queueBatch = (): void => {
    for (let count = 0; count < left; count++) setImmediate(fire, batch);
  };

  return (expected, time) => {
    if (isWanted && time === 0) return;
    isWanted = true;
    if (expected > 0 && left > 0 && time < sliceEnd && marker?._idleNext === null) return;
    batch = (batch + 1) | 0;
    left = canShare && expected > 1 ? Math.min(expected, MAX_SHARED) : 1;
    sliceEnd = time + SLICE;
    marker = undefined;
    // An immediate would inherit the `AsyncLocalStorage` store that the last job has entered.
    if (left === 1) outsideCaller(setImmediate<[number]>, fire, batch);
    else outsideCaller(queueBatch);
  };
}
