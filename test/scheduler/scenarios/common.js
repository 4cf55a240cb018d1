/** The ends of a method's name that pick its form. */
export const SYNC = 'Sync';
export const ASYNC = '';

/** From the head of a ledger that has a slab to itself. */
export const FIRST_ROW = 8;

/** As the manual has them: the ms for which newcomers may go ahead, and that a busy waiter has to answer. */
export const PATIENCE = 1;
export const GRACE = 2;
/** Two times in shared words may be so many ms further apart than they were. */
export const ROUNDING = 0.5;

export const MAX_INT = 0x7fff_ffff;
export const ANYWAY = { ignorePoison: true };

/** Resolves to what `action` gives, or to undefined if it fails in one of the `ways`: error names, or 'aborted'. */
export async function unless(ways, action) {
  try {
    return await action();
  } catch (error) {
    if (!ways.includes(error?.name ?? error)) throw error;
    return undefined;
  }
}

export const GIVES_UP = ['TimeoutError', 'aborted'];

/** The options of a wait that the scheduler can end at any step. */
export function impatient(t, form) {
  return form === SYNC ? { timeout: 3 } : { timeout: 3, signal: t.signal };
}

/** A guarded section, which the scheduler can interrupt, or which lasts `ms`. */
export function occupy(t, { weight = 1, limit = 1, ms = 0 } = {}) {
  t.enter(weight, limit);
  if (ms > 0) t.sleep(ms);
  else t.pause();
  t.leave(weight);
}

/** Runs `body` after `ms`. As a whole thread it starts asleep, which spares the search the orders of falling asleep. */
export function later(ms, body) {
  const sleepFirst = (shared, t) => {
    t.sleep(ms);
    return body(shared, t);
  };
  return Object.assign(sleepFirst, { startsAfter: ms, body });
}

/** A thread that runs `bodies` one after another. */
export function inTurn(...bodies) {
  return async (shared, t) => {
    for (const body of bodies) await body(shared, t);
  };
}

/** A thread that runs `bodies` as concurrent tasks. */
export function together(...bodies) {
  return (shared, t) => Promise.all(bodies.map((body) => body(shared, t)));
}

/** A thread that starts the async `body`, and after `ms` is busy until the threads `others` have ended. */
export function thenBusy(body, ms, ...others) {
  return together(body, async (_, t) => {
    await t.delay(ms);
    t.join(...others);
  });
}
