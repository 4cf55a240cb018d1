import assert from 'node:assert/strict';
import { ASYNC, GIVES_UP, impatient, inTurn, later, SYNC, together, unless } from './common.js';

// A value is a string whose length and letter both follow from its number, so a mix of two is never a value.
const textOf = (number) => String.fromCharCode(97 + number).repeat(number + 1);

function numberOf(value) {
  assert.equal(value, textOf(value.length - 1), 'a torn value');
  return value.length - 1;
}

const room =
  (maxBytes) =>
  ({ Watch, encoded }) => ({ watch: new Watch(encoded(textOf(0), { maxBytes })) });
const setup = room(32);
/** Large values get the fewest copies: four. */
const fewCopies = room(0x4_0000);

/** Two of those stay with a writer that never finishes. */
function oneSpareCopy(tools) {
  const { watch } = fewCopies(tools);
  const { FIRST_COPY, COPY_WORDS, WRITER } = tools.constants.snapshots;
  for (const copy of [2, 3])
    tools.memoryOf(watch)[FIRST_COPY + copy * COPY_WORDS + WRITER] = tools.constants['thread-table'].FOREIGN;
  return { watch, gaveUp: tools.words(1) };
}

const sets =
  (...numbers) =>
  ({ watch }) => {
    for (const number of numbers) watch.set(textOf(number));
  };
const increments = ({ watch }) => void watch.update((value) => textOf(numberOf(value) + 1));
/** The scheduler may stall every other writer for the 10 s after which a write gives up. */
function incrementsUnlessStalled(shared, t) {
  const from = t.host.now();
  try {
    increments(shared);
  } catch (error) {
    if (error?.name !== 'TimeoutError' || t.host.now() < from + 10_000) throw error;
    shared.gaveUp[0]++;
  }
}
const closes = ({ watch }) => watch.close();

const waitsFor =
  (form, goal) =>
  async ({ watch }) => {
    assert.ok(numberOf(await watch[`waitWhile${form}`]((value) => numberOf(value) < goal)) >= goal);
  };

async function follows({ watch }) {
  let last = -1;
  for await (const value of watch) {
    assert.ok(numberOf(value) > last, 'an old value came after a newer one');
    last = numberOf(value);
  }
  assert.equal(last, numberOf(watch.get()), 'the last value was missed');
}

const endsAt =
  (number) =>
  ({ watch }, t) => {
    const found = numberOf(watch.get());
    assert.ok(found === number || (t.anyKilled && found < number), `${found} of ${number} updates are left`);
  };

export const watch = [
  { name: 'watch/updates', setup, threads: [increments, increments, waitsFor(SYNC, 1)], mortal: [1], check: endsAt(2) },
  { name: 'watch/follow', setup, threads: [inTurn(sets(1, 2), closes), follows] },
  {
    name: 'watch/give-up',
    setup,
    threads: [
      sets(1),
      together(
        ({ watch }, t) => unless(GIVES_UP, () => watch.waitWhile(() => true, impatient(t, ASYNC))),
        waitsFor(ASYNC, 1),
      ),
    ],
  },
  {
    name: 'watch/close',
    setup,
    threads: [
      closes,
      (shared) => unless(['ClosedError'], () => increments(shared)),
      (shared) => unless(['ClosedError'], () => waitsFor(SYNC, 2)(shared)),
    ],
  },
  {
    name: 'watch/reader-is-lapped',
    setup: fewCopies,
    threads: [sets(1, 2, 3, 4), ({ watch }) => void numberOf(watch.get())],
    mortal: [1],
  },
  {
    name: 'watch/follower-is-lapped',
    setup: fewCopies,
    stalls: [2],
    threads: [later(2, inTurn(sets(1, 2, 3, 4), closes)), later(1, follows)],
  },
  {
    name: 'watch/copy-is-refilled',
    setup: oneSpareCopy,
    stalls: [2, 1],
    threads: [later(2, sets(1, 2)), later(1, ({ watch }) => void numberOf(watch.get()))],
  },
  { name: 'watch/one-spare-copy', setup: oneSpareCopy, threads: [incrementsUnlessStalled, incrementsUnlessStalled] },
  {
    name: 'watch/five',
    setup: (tools) => ({ ...fewCopies(tools), gaveUp: tools.words(1) }),
    threads: Array(5).fill(incrementsUnlessStalled),
    mortal: [1, 2, 3, 4],
    kills: 4,
    check: (shared, t) => endsAt(5 - shared.gaveUp[0])(shared, t),
  },
  {
    name: 'watch/copy-is-refilled-under-a-follower',
    setup: oneSpareCopy,
    stalls: [2],
    threads: [later(2, (shared, t) => void t.quietly(() => [sets(1, 2)(shared), closes(shared)])), later(1, follows)],
  },
  {
    name: 'watch/writer-waits-for-a-copy',
    setup: oneSpareCopy,
    stalls: [1],
    threads: [
      incrementsUnlessStalled,
      later(1, (shared, t) => {
        for (let left = 2; left > 0; left--) incrementsUnlessStalled(shared, t);
        assert.ok(t.slept < 1000, 'a writer slept on beside a free copy');
      }),
    ],
  },
];
