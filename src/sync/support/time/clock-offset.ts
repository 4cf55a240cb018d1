// Outside Node, each thread has a monotonic clock of its own, which is set by the system's clock when the thread starts.
// A monotonic clock may stand still while the machine sleeps, so a thread that starts after a sleep is ahead of the
// older ones. A clock therefore sends a reading of itself along with shared memory, and the receiver corrects its own.
import { hasProcessClock, sharedNow } from './clock.js';

/** Two clocks count as equal if they differ by no more ms than this, since `Date.now` has steps of 1 ms. */
const TOLERANCE = 2;

/** Milliseconds that the threads which share some memory agree on. */
export type Clock = () => number;

/** What a clock and the system's clock showed at one moment. */
export interface ClockReading {
  readonly time: number;
  readonly date: number;
}

/** The clock that is `offset` ms ahead of this thread's. */
export function clockAt(offset: number): Clock {
  return offset === 0 ? sharedNow : () => sharedNow() + offset;
}

/** A reading of that clock, which is taken anew whenever it is cloned. Undefined where all threads have one clock. */
export function readingAt(offset: number): ClockReading | undefined {
  if (hasProcessClock) return undefined;
  return {
    get time() {
      return sharedNow() + offset;
    },
    get date() {
      // A test's fake date is not the receiver's.
      return 'clock' in Date ? Number.NaN : Date.now();
    },
  };
}

/**
 * By how many ms the clock of `reading` is ahead of this thread's. That clock has moved on since by at most as much as
 * the system's. If our own time lies in this range, it is taken to be right, because it is the more exact.
 */
export function offsetOf(reading: ClockReading | undefined): number {
  if (reading === undefined) return 0;
  const lead = sharedNow() - reading.time;
  const passed = Date.now() - reading.date;
  const isKnown = passed >= 0;
  if (lead >= -TOLERANCE && !(isKnown && lead > passed + TOLERANCE)) return 0;
  return (isKnown ? passed : 0) - lead;
}
