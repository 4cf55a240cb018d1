import { describe, expect, test } from 'vitest';
import { deaths, seeOff, smallHeap } from '../support/dying.js';
import { newGate, openGate } from '../support/gate.js';
import { thread } from '../support/threads.js';
import { eachWait } from '../support/waits.js';

/** Only enough for the survivor, except that a party which died after arriving still counts. */
function setUpForOne({ name, setUp }) {
  return setUp(name === 'Barrier.wait' ? 2 : 1);
}

function expectUnharmed(shared) {
  const lock = shared.mutex ?? shared;
  expect(lock.isPoisoned ?? false).toBe(false);
}

// A thread with a pending wait cannot just end.
const ways = Object.keys(deaths).filter((way) => way !== 'just ending');

describe.each(ways)('death by %s', (way) => {
  test.each(['while waiting', 'just after being woken'])('%s, on every primitive, strands nobody', async (when) => {
    const rows = eachWait.map((row) => ({ ...row, ...setUpForOne(row) }));
    const gate = newGate();
    const doomed = thread(
      async ({ waits, say, blockAt, deaths }, { rows, gate, way }) => {
        for (const [name, shared] of rows) waits[name].wait(shared);
        // Long enough to have earned the next turn, which then dies with the thread.
        await new Promise((resolve) => setTimeout(resolve, 45));
        say('waiting');
        blockAt(gate);
        await deaths[way]();
      },
      { rows: rows.map(({ name, shared }) => [name, shared]), gate, way },
      smallHeap,
    );
    await doomed.next();
    const survivors = Promise.all(rows.map(({ wait, shared }) => wait(shared)));
    const openAll = () => rows.map(({ open }) => open());
    if (when === 'just after being woken') openAll();
    openGate(gate);
    await seeOff(doomed, way);
    if (when === 'while waiting') openAll();
    await survivors;
    for (const { shared } of rows) expectUnharmed(shared);
  });
});

test.each(eachWait)('a blocked $name that dies just after being woken swallows nothing', async (row) => {
  const { shared, open } = setUpForOne(row);
  const doomed = thread(
    ({ waits, say, hang, beforeSleep, afterWaking }, [name, shared]) => {
      afterWaking(() => {
        say('woken');
        hang();
      });
      beforeSleep(() => say('asleep'));
      waits[name].waitSync(shared);
    },
    [row.name, shared],
  );
  await doomed.next();
  const survivor = row.wait(shared);
  open();
  await doomed.next();
  await doomed.worker.terminate();
  await survivor;
  expectUnharmed(shared);
});

test('a thread terminated in its sleep leaves the lock to a try form', async () => {
  const { shared, open, attempt } = { ...eachWait[0], ...eachWait[0].setUp() };
  const doomed = thread(({ say, beforeSleep }, mutex) => {
    // By its third sleep it has earned the next turn.
    beforeSleep(() => beforeSleep(() => beforeSleep(() => say('asleep'))));
    mutex.lockSync();
  }, shared);
  await doomed.next();
  await doomed.worker.terminate();
  open();
  expect(attempt(shared)).toBe(true);
});
