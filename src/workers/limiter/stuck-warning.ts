// Warns when a thread runs out of work while tasks wait behind running ones. It only counts such limiters: a list would
// keep them alive, and a weak one would lose them, since nothing may refer to a limiter that is stuck.
import { warn } from '../../sync/support/errors/warn.js';

/** Registered, so that all entries and copies of the library share one listener and give one warning. */
const TALLY: unique symbol = /* @__PURE__ */ Symbol.for('threadgate.backlogs');

const MESSAGE =
  "The program is ending while a limiter's tasks wait behind running tasks that have not finished. " +
  'The likely cause is a deadlock: a task awaits another task of its own limiter, and keeps the slot that the other ' +
  'needs. Give the inner work a limiter of its own, or limit only the innermost calls.';

interface Tally {
  /** How many limiters have tasks that wait behind running ones. */
  backlogs: number;
  /** Whether the thread has already run out of work once since that was last 0. */
  hasRunDry: boolean;
}

let tally: Tally | undefined;

function findTally(): Tally {
  const { process } = globalThis;
  const listeners: (object & { [TALLY]?: Tally })[] = process?.listeners?.('beforeExit') ?? [];
  const shared = listeners.find((listener) => TALLY in listener)?.[TALLY];
  if (shared !== undefined) return shared;
  const own: Tally = { backlogs: 0, hasRunDry: false };
  let hasWarned = false;
  const check = (): void => {
    if (own.backlogs === 0 || hasWarned) return;
    hasWarned = own.hasRunDry;
    own.hasRunDry = true;
    if (hasWarned) warn(MESSAGE);
    // Another listener may be about to finish the tasks. After a timer the event comes again, once that work is done.
    else setTimeout(() => {});
  };
  process?.on?.('beforeExit', Object.assign(check, { [TALLY]: own }));
  return own;
}

/** A limiter's call when tasks begin, or cease, to wait behind its running ones. */
export function noteBacklog(hasBacklog: boolean): void {
  tally ??= findTally();
  tally.backlogs += hasBacklog ? 1 : -1;
  if (tally.backlogs === 0) tally.hasRunDry = false;
}
