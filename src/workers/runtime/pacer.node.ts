import timers from 'node:timers';
import { outsideCaller } from './outside-caller.js';
import type { Pacer } from './thread-types.js';

/** Short jobs share a turn of the event loop, but no more than this many, and for no longer than this (ms). */
const MAX_SHARED = 32;
const SLICE = 0.25;

/** Node links the immediates that wait for the next turn. Where that is not so, every job gets a turn of its own. */
interface LinkedImmediate {
  _idleNext?: unknown;
}

function ignore(): void {}

/**
 * A turn of the event loop costs more than the rest of a tiny job. So each job gets an immediate of its own, and
 * several are queued at once: between two of them Node still runs microtasks and reports unhandled rejections.
 */
export function createPacer(step: () => void): Pacer {
  // Kept, since a job may fake it.
  const { setImmediate } = timers;
  let batch = 0;
  let left = 0;
  let isWanted = false;
  let sliceEnd = 0;
  /** First in line for the next turn, so that an immediate which a job queues shows up behind it. */
  let marker: LinkedImmediate | undefined;
  let canShare = true;

  const fire = (ofBatch: number): void => {
    if (ofBatch !== batch) return;
    left--;
    if (!isWanted) return;
    isWanted = false;
    if (left > 0 && marker === undefined) {
      marker = setImmediate(ignore) as LinkedImmediate;
      canShare = marker._idleNext === null;
    }
    step();
  };

  const queueBatch = (): void => {
    for (let count = 0; count < left; count++) setImmediate(fire, batch);
  };

  return (expected, time) => {
    isWanted = true;
    if (expected > 0 && left > 0 && time < sliceEnd && marker?._idleNext === null) return;
    batch = (batch + 1) | 0;
    left = canShare ? Math.min(Math.max(expected, 1), MAX_SHARED) : 1;
    sliceEnd = time + SLICE;
    marker = undefined;
    // An immediate would inherit the `AsyncLocalStorage` store that the last job has entered.
    outsideCaller(queueBatch);
  };
}
