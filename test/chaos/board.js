import { createTally } from './tally.js';

/** Seat 0 is the main thread. Each other seat has one worker at a time, whose successor gets a new id. */
export const MAX_SEATS = 33;
/** How many async tasks one seat runs at most. */
export const MAX_LANES = 3;

/** How a thread is told to die. `terminate` needs no telling. */
export const FATES = [undefined, 'uncaught error', 'process.exit', 'exhausted heap', 'just ending'];

/** What the main thread and the workers share, apart from the loads. */
export function createBoard(seats, loadNames) {
  const perSeat = () => new Int32Array(new SharedArrayBuffer(4 * seats));
  return {
    seats,
    /** The id of each seat's thread, or 0 from just before it is killed. A thread that stands here is surely alive. */
    living: perSeat(),
    /** An index into FATES. */
    fates: perSeat(),
    /** Goes up with each step, whatever its outcome. */
    pulses: perSeat(),
    /** Steps of each load that got through. */
    operations: createTally(...loadNames),
    ...createTally('kills', 'timeouts', 'aborts', 'stop'),
  };
}
