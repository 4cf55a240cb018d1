// A schedule is the action taken at each point of a run. This file picks one from a point's options, and prints and
// parses schedules.
import { DISTURB_ODDS, FOCUS, KILL_ODDS, MODE, POINT, PREFIX, RANDOM_STATE, REORDER_ODDS } from './board.js';

export const SEARCH = 0;
export const RANDOM = 1;
export const REPLAY = 2;

// An action is one of these plus a seat.
export const RUN = 0;
/** The clock jumps to that thread's deadline, and the thread runs. */
export const TIMEOUT = 8;
export const ABORT = 16;
export const KILL = 24;
/** A few ms pass, as if the machine had stalled. */
export const LAG = 32;
/** Everybody is asleep, so the clock moves to the first deadline. */
export const ADVANCE = 40;
/** The event loop runs this one of the tasks that are ready. Here the number counts tasks. */
export const TASK = 48;
/** The running thread stands still, while time passes for the others. The number picks for how long. */
export const STALL = 56;
/** A read sees an older value. Here the number counts those. */
export const STALE = 64;
/** An atomic load takes effect before the plain reads that precede it. */
export const EARLY = 72;
/** That thread runs, and sees the plain writes of this one but not the atomic store before them. */
export const OVERTAKE = 80;
export const SEAT_MASK = 7;

const NAMES = ['run', 'timeout', 'abort', 'kill', 'lag', 'advance', 'task', 'stall', 'stale', 'early', 'overtake'];
const UNSET = -1;

export function nameAction(action) {
  return `${NAMES[action >> 3]}${action & SEAT_MASK}`;
}

/** The next number in [0, 1): a Weyl sequence through MurmurHash3's finaliser, so that adjacent seeds are unrelated. */
export function random(plan) {
  plan[RANDOM_STATE] = (plan[RANDOM_STATE] + 0x9e37_79b9) | 0;
  let bits = plan[RANDOM_STATE];
  bits = Math.imul(bits ^ (bits >>> 16), 0x85eb_ca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2_ae35);
  return ((bits ^ (bits >>> 16)) >>> 0) / 2 ** 32;
}

/** Has a random run look closely at the next few points, now and then. */
export function focus({ run, plan }) {
  if (plan[MODE] === RANDOM && random(plan) < 0.5) run[FOCUS] = 3 * 2 ** (3 * random(plan));
}

function pickAtRandom(run, plan, options, free) {
  const least = run[FOCUS] > 0 ? Math.min(0.5, 1 / run[FOCUS]--) : 0;
  const mayKill = (options.at(-1) & ~SEAT_MASK) === KILL;
  if (mayKill && random(plan) < Math.max(plan[KILL_ODDS], least / 4)) return options.length - 1;
  const disturbances = options.length - free - Number(mayKill);
  const odds = plan[options[free] >= STALE ? REORDER_ODDS : DISTURB_ODDS];
  if (disturbances > 0 && random(plan) < Math.max(odds, options[free] >= STALE && least > 0 ? 0.6 : least))
    return free + Math.floor(random(plan) * disturbances);
  return Math.floor(random(plan) * free);
}

/**
 * Passes a point, and returns the index of the option to take, or -1 if the run has left the schedule it was to
 * follow. `options` holds `free` ordinary ones, then the disturbances, then perhaps a kill.
 */
export function pick({ run, plan, widths, picks, actions }, options, free) {
  const point = run[POINT]++;
  let index = 0;
  if (plan[MODE] === RANDOM) index = pickAtRandom(run, plan, options, free);
  else if (plan[MODE] === REPLAY) index = actions[point] === UNSET ? 0 : options.indexOf(actions[point]);
  else if (point < plan[PREFIX]) index = widths[point] === options.length ? picks[point] : -1;
  widths[point] = options.length;
  picks[point] = index;
  actions[point] = options[index];
  return index;
}

/** Plans the schedule after the one just run, depth first. Returns false if that was the last. */
export function planNext({ run, plan, widths, picks }) {
  let point = run[POINT] - 1;
  while (point >= 0 && picks[point] + 1 === widths[point]) point--;
  if (point < 0) return false;
  picks[point]++;
  plan[PREFIX] = point + 1;
  return true;
}

/** The schedule just run, as the points at which it did not take the first option: `0:run2,17:kill2`. */
export function printChoices({ run, picks, actions }) {
  const choices = [];
  for (let point = 0; point < run[POINT]; point++) {
    if (picks[point] > 0) choices.push(`${point}:${nameAction(actions[point])}`);
  }
  return choices.join(',') || 'none';
}

export function planReplay({ plan, actions }, choices) {
  plan[MODE] = REPLAY;
  actions.fill(UNSET);
  for (const choice of choices === 'none' ? [] : choices.split(',')) {
    const [, point, name, seat] = /^(\d+):([a-z]+)([0-7])$/.exec(choice) ?? [];
    if (!NAMES.includes(name)) throw new SyntaxError(`"${choice}" is not a choice such as 17:run2`);
    actions[point] = (NAMES.indexOf(name) << 3) + Number(seat);
  }
}
