// Counts work, which unlike time does not depend on the machine. Import it before the library, in a process of its own.
import { Session } from 'node:inspector';

const session = new Session();
session.connect();
session.post('Profiler.enable');
session.post('Profiler.startPreciseCoverage', { callCount: true, detailed: true });

let items = 0;
for (const name of ['indexOf', 'includes', 'splice', 'shift', 'unshift']) {
  const original = Array.prototype[name];
  Array.prototype[name] = function (...args) {
    items += this.length;
    return original.apply(this, args);
  };
}

/** The work since the last call. */
function take() {
  let work = items;
  session.post('Profiler.takePreciseCoverage', (_, { result }) => {
    for (const { functions } of result.filter(({ url }) => url.includes('/dist/'))) {
      for (const { count } of functions.flatMap(({ ranges }) => ranges)) work += count;
    }
  });
  items = 0;
  return work;
}

/** How many of the library's blocks of code `run` enters, plus the lengths of the arrays that are searched or shifted. */
export async function workOf(run) {
  take();
  await run();
  return take();
}
