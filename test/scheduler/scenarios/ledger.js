// A bare ledger, whose three numbers go up together.
import assert from 'node:assert/strict';
import { later } from './common.js';

/** `committed` counts the commits that have returned. */
const setup = ({ Semaphore, words }) => ({ memory: new Semaphore(0), committed: words(1) });

const open = ({ memory }, { library }) =>
  library.slabLedger(
    library.regionOf(memory),
    (dead) => dead.commit(dead.numbers[0] - dead.held, 0, 0, 0),
    () => {},
  );

function count(ledger, beforeCommit) {
  do {
    ledger.read();
    beforeCommit?.();
  } while (!ledger.commit(...ledger.numbers.map((number) => number + 1), 0));
}

function counts(shared, t) {
  const ledger = open(shared, t);
  for (let left = 3; left > 0; left--) {
    count(ledger);
    shared.committed[0]++;
  }
}

const looks = (look) => (shared, t) => {
  const ledger = open(shared, t);
  for (let left = 2; left > 0; left--) {
    t.pause();
    const atLeast = shared.committed[0];
    const [first, second, third] = look(ledger);
    assert.ok(first === second && second === third, 'the numbers are of different commits');
    assert.ok(first >= atLeast, 'the numbers are out of date');
  }
};

function inherits(shared, t) {
  const ledger = open(shared, t);
  t.join(1);
  ledger.readRecovered();
  assert.equal(ledger.held, 0, "a thread has a dead one's share");
}

/** Moves one into what this thread holds. The first number counts it. */
function take(ledger) {
  do ledger.read();
  while (!ledger.commit(ledger.numbers[0] + 1, 0, 0, 1));
}

function nothingIsHeld(shared, t) {
  const ledger = open(shared, t);
  ledger.readRecovered();
  assert.equal(ledger.numbers[0], 0, "a dead thread's share is lost");
}

/** Takes a row at once, and runs `body` after `ms`. */
const withRow = (ms, body) => (shared, t) => {
  const ledger = open(shared, t);
  t.quietly(() => ledger.read());
  t.sleep(ms);
  body(ledger);
};

function setOwnTag({ memory }, { library, host }, tag) {
  const { OWNER, CURRENT } = host.constants.ledger;
  const stride = host.constants['ledger-slab'].LINE_BYTES / 4;
  const words = new Int32Array(library.regionOf(memory).descriptor.buffer);
  let row = stride;
  while (words[row + OWNER] !== library.homeTable().id) row += stride;
  words[row + CURRENT] = tag;
}

export const ledger = [
  {
    name: 'ledger/row-is-reused',
    threads: [
      (shared, t) => {
        const ledger = open(shared, t);
        ledger.read();
        ledger.commit(0, 0, 0, 1);
        t.die();
      },
      inherits,
      inherits,
    ],
  },
  { name: 'ledger/read', threads: [counts, looks((each) => each.read() ?? each.numbers)] },
  { name: 'ledger/peek', threads: [counts, looks((each) => each.peek())] },
  {
    name: 'ledger/newcomers',
    threads: [counts, counts, counts],
    check: (shared, t) => assert.equal(open(shared, t).peek()[0], 9, 'a commit was lost'),
  },
  {
    name: 'ledger/reader-is-lapped',
    stalls: [2],
    threads: [
      (shared, t) => {
        const ledger = open(shared, t);
        t.quietly(() => count(ledger));
        t.sleep(2);
        t.quietly(() => [count(ledger), count(ledger)]);
      },
      later(
        1,
        looks((each) => each.read() ?? each.numbers),
      ),
    ],
  },
  {
    // Thread 1's tags go all the way round to the one that thread 2 has only just pinned.
    name: 'ledger/tag-comes-back',
    stalls: [2],
    threads: [
      (shared, t) => {
        const ledger = open(shared, t);
        const countFromEndOfBlock = () => count(ledger, () => setOwnTag(shared, t, t.host.constants.ledger.BLOCK_MASK));
        t.quietly(countFromEndOfBlock);
        t.sleep(2);
        t.quietly(() => count(ledger));
        countFromEndOfBlock();
      },
      later(1, (shared, t) => {
        const ledger = open(shared, t);
        ledger.read();
        t.quietly(() => ledger.commit(...ledger.numbers.map((number) => number + 1), 0) || count(ledger));
      }),
    ],
    check: (shared, t) => assert.equal(open(shared, t).peek()[0], 4, 'a commit was lost'),
  },
  ...Object.entries({ committer: 2, recoverer: 3 }).map(([who, id]) => ({
    // Thread 1 dies right after its exchange, so only HEAD or the next commit can prove that it holds something.
    name: `ledger/${who}-is-slow-with-the-proof`,
    stalls: [id],
    threads: [
      later(1, (shared, t) => {
        t.quietly(() => {
          take(open(shared, t));
          setOwnTag(shared, t, 0);
        });
        t.die();
      }),
      withRow(id === 2 ? 2 : 3, (ledger) => {
        do ledger.read();
        while (!ledger.commit(...ledger.numbers, 0));
      }),
      withRow(id === 3 ? 2 : 3, (ledger) => ledger.readRecovered()),
    ],
    check: nothingIsHeld,
  })),
  {
    // Thread 1 is slow to count the first row, which has been used and freed by the time that it takes it.
    name: 'ledger/row-is-counted-late',
    stalls: [1],
    threads: [
      (shared, t) => open(shared, t).read(),
      later(1, (shared, t) => {
        t.quietly(() => open(shared, t).read());
        t.sleep(2);
        t.die();
      }),
      later(2, (shared, t) => {
        const ledger = open(shared, t);
        t.quietly(() => take(ledger));
        t.sleep(2);
        t.quietly(() => ledger.readRecovered());
        t.die();
      }),
    ],
    check: nothingIsHeld,
  },
].map((scenario) => ({ setup, ...scenario }));
