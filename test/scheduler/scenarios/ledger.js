// A bare ledger, whose three numbers go up together.
import assert from 'node:assert/strict';

/** `committed` counts the commits that have returned. */
const setup = ({ Semaphore, words }) => ({ memory: new Semaphore(0), committed: words(1) });

const open = ({ memory }, { library }) =>
  library.slabLedger(
    library.regionOf(memory),
    (dead) => dead.commit(...dead.numbers, 0),
    () => {},
  );

function counts(shared, t) {
  const ledger = open(shared, t);
  for (let left = 3; left > 0; left--) {
    do ledger.read();
    while (!ledger.commit(...ledger.numbers.map((number) => number + 1), 0));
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
].map((scenario) => ({ setup, ...scenario }));
