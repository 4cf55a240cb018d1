// Keeps a loop of promises from starving timers and I/O. It uses the globals, since the limiter's entry imports nothing.
import { isFake } from './user-clock.js';

/** The most ms that loops run without a turn of the event loop, apart from one step of the user's. */
const SLICE = 3;

/** The time since a loop first ran after the timers last did. */
interface Slice {
  startedAt: number;
  /** Ends the slice. It keeps the thread alive only while somebody waits for that. */
  timer: { ref?(): void; unref?(): void };
  end: Promise<void> | undefined;
  onEnd: (() => void) | undefined;
}

let slice: Slice | undefined;

function endSlice(): void {
  const onEnd = slice?.onEnd;
  slice = undefined;
  if (onEnd === undefined) return;
  // On Node, only an immediate is sure to come after I/O.
  if (typeof setImmediate === 'function' && !isFake(setImmediate)) setImmediate(onEnd);
  else onEnd();
}

/** Call before each step of a loop. Returns what to await if the event loop is due a turn. */
export function pace(): Promise<void> | undefined {
  if (slice === undefined) {
    // A fake timer might never fire.
    if (isFake(setTimeout)) return undefined;
    slice = { startedAt: performance.now(), timer: setTimeout(endSlice, 0), end: undefined, onEnd: undefined };
    slice.timer.unref?.();
    return undefined;
  }
  const current = slice;
  if (performance.now() - current.startedAt < SLICE || isFake(setTimeout)) return undefined;
  current.timer.ref?.();
  current.end ??= new Promise((resolve) => {
    current.onEnd = resolve;
  });
  return current.end;
}
