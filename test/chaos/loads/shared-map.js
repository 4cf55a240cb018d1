import { inspect, SharedMap } from 'threadgate';
import { createOccupancy, occupy } from '../occupancy.js';
import { bump, createTally, read } from '../tally.js';

// Two counters, and texts under keys that come and go. The map has room for all of them and no more, so a single entry
// or byte that a death leaked would get a write refused.
const COUNTERS = ['first', 'second'];
const TEXTS = Array.from({ length: 12 }, (_, n) => (n % 3 === 0 ? n : `${n}`.padEnd(n * 8, 'k')));
const LONGEST = 3000;
const MAX_BYTES = TEXTS.length * (LONGEST + 5 + 88) + 28;

function checkText(text, actor) {
  actor.check(text === undefined || text === text.slice(0, 1).repeat(text.length), 'a value is torn');
}

async function count({ map, tallies, occupancies }, actor) {
  const at = actor.random.below(COUNTERS.length);
  const [key, { begun, finished }] = [COUNTERS[at], tallies[at]];
  const atLeast = read(finished);
  actor.check((map.get(key) ?? 0) >= atLeast, 'a reader got an old value');
  const guard = await lock(map, key, actor);
  if (guard === undefined) return false;
  bump(begun);
  guard.value = (guard.value ?? 0) + 1;
  await occupy(occupancies[at], actor, 1, 1);
  guard.unlock();
  bump(finished);
}

async function lock(map, key, actor) {
  return actor.random.oneIn(6)
    ? map.tryLock(key)
    : (await actor.wait(map, 'lock', { args: [key], certain: true }))?.value;
}

/** Never counts as getting through, so that stuck counters show. */
async function churn({ map, occupancies }, actor) {
  const { random } = actor;
  const key = random.pick(TEXTS);
  checkText(map.get(key), actor);
  if (random.oneIn(3)) await actor.wait(map, 'delete', { args: [key], certain: true });
  else
    await actor.wait(map, 'set', { args: [key, `${random.below(10)}`.repeat(random.below(LONGEST))], certain: true });
  if (random.oneIn(20)) {
    const keys = [...map.keys()];
    actor.check(new Set(keys).size === keys.length, 'a key is listed twice');
  }
  const guard = random.oneIn(3) ? await lock(map, 'never stored', actor) : undefined;
  if (guard !== undefined) await occupy(occupancies[COUNTERS.length], actor, 1, 1);
  guard?.unlock();
  return false;
}

export default {
  create: () => ({
    map: new SharedMap({ capacity: COUNTERS.length + TEXTS.length, maxBytes: MAX_BYTES }),
    tallies: COUNTERS.map(() => createTally('begun', 'finished')),
    occupancies: [...COUNTERS, 'never stored'].map(createOccupancy),
  }),

  step: (shared, actor) => (actor.random.oneIn(2) ? count(shared, actor) : churn(shared, actor)),

  verify({ map, tallies }, actor) {
    for (const [at, key] of COUNTERS.entries()) {
      const total = map.get(key) ?? 0;
      actor.check(total >= read(tallies[at].finished) && total <= read(tallies[at].begun), 'a count is wrong');
    }
    for (const key of TEXTS) checkText(map.get(key), actor);
    actor.check(map.size === [...map.keys()].length, 'the size is wrong');
    for (const key of [...COUNTERS, ...TEXTS]) actor.check(map.tryDelete(key) !== undefined, 'a key is still held');
    const { size, bytes, holders } = inspect(map);
    actor.check(size + bytes + holders.length === 0, `an empty map has ${size} entries of ${bytes} bytes`);
  },
};
