// Preloaded with `node --require`, which workers inherit, this gives every thread the timer of Windows. There, a timed
// sleep ends at the first tick of the system's clock that is not before its time. A wake-up by another thread is prompt.
const { syncBuiltinESMExports } = require('node:module');
const timers = require('node:timers');
const promises = require('node:timers/promises');

const TICK = 15.625;
/** Node fires a timer with a longer delay at once. */
const MAX_DELAY = 0x7fff_ffff;
const { bigint } = process.hrtime;

/** The time from now to the tick that ends a sleep of `ms`. All threads and processes have the same ticks. */
function untilTick(ms) {
  if (!(ms > 0 && ms < MAX_DELAY - TICK)) return ms;
  const now = Number(bigint() / 1000n) / 1000;
  return Math.ceil((now + Math.ceil(ms)) / TICK) * TICK - now;
}

/** Node counts whole milliseconds, and takes any delay below 1 as 1. */
const timerDelay = (ms) => Math.ceil(untilTick(Math.max(1, ms || 1)));

/** Passes argument number `at` of `owner[name]` through `round`. The function keeps its name and its properties. */
function lengthen(owner, name, at, round) {
  owner[name] = new Proxy(owner[name], {
    apply(original, self, args) {
      args[at] = round(args[at]);
      return Reflect.apply(original, self, args);
    },
  });
}

lengthen(Atomics, 'wait', 3, untilTick);
lengthen(Atomics, 'waitAsync', 3, untilTick);
lengthen(timers, 'setTimeout', 1, timerDelay);
lengthen(promises, 'setTimeout', 0, timerDelay);
lengthen(Object.getPrototypeOf(promises.scheduler), 'wait', 0, timerDelay);
globalThis.setTimeout = timers.setTimeout;
syncBuiltinESMExports();
