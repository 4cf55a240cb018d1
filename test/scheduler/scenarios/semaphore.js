import assert from 'node:assert/strict';
import {
  ASYNC,
  FIRST_ROW,
  GIVES_UP,
  impatient,
  inTurn,
  later,
  MAX_INT,
  occupy,
  SYNC,
  thenBusy,
  together,
  unless,
} from './common.js';

/** `total` is what the scenario has made the semaphore's total, for the check of conservation. */
const permits =
  (count) =>
  ({ Semaphore, words }) => ({ slots: new Semaphore(count), total: words(1).fill(count), served: words(1) });

function use(permit, { total }, t, weight, ms) {
  occupy(t, { weight, limit: total[0], ms });
  permit.release();
  permit.release();
}

const takes =
  (form, weight = 1, ms = 0) =>
  async (shared, t) =>
    use(await shared.slots[`acquire${form}`]({ weight }), shared, t, weight, ms);

const mayGiveUp =
  (form, weight = 1) =>
  async (shared, t) => {
    const permit = await unless(GIVES_UP, () => shared.slots[`acquire${form}`]({ weight, ...impatient(t, form) }));
    if (permit) use(permit, shared, t, weight);
  };

const adds =
  (count) =>
  ({ slots, total }) => {
    total[0] += count;
    slots.addPermits(count);
  };

function check({ slots, total }) {
  assert.equal(slots.available, total[0], 'permits are not conserved');
  assert.ok(slots.tryAcquire({ weight: total[0] }), 'the permits cannot be taken at the end');
}

/** Always holds a permit, taking the next before it gives one back, until a claim stops it. */
function overlaps({ slots }, t) {
  let permit = slots.acquireSync();
  for (let turns = 0; permit && !t.hasEnded(2); turns++) {
    assert.ok(turns < 40, 'thread 2 starves');
    t.sleep(1);
    const next = slots.tryAcquire();
    permit.release();
    permit = next;
  }
  permit?.release();
}

/** Moves row 0 of a ledger, which must be current, to a tag of the same parity, as a long series of commits would. */
function leap(words, { HEAD, CURRENT, PROPOSED, ROW_BITS }, tag) {
  words[HEAD] = tag << ROW_BITS;
  words[FIRST_ROW + CURRENT] = tag;
  words[FIRST_ROW + PROPOSED] = tag;
}

const atTag = (count, tagOf) => (tools) => {
  const shared = permits(count)(tools);
  const { ledger } = tools.constants;
  const words = tools.ledgerOf(shared.slots);
  leap(words, ledger, tagOf(ledger));
  return { ...shared, words, ledger };
};

export const semaphore = [
  { name: 'semaphore/two', setup: permits(1), threads: [takes(SYNC), takes(ASYNC)], mortal: [1] },
  {
    name: 'semaphore/weights',
    setup: permits(2),
    threads: [takes(SYNC), takes(ASYNC, 2), takes(SYNC)],
    mortal: [1, 2],
  },
  { name: 'semaphore/tasks', setup: permits(2), threads: [takes(SYNC), together(takes(ASYNC, 2), takes(ASYNC))] },
  {
    name: 'semaphore/give-up',
    setup: permits(2),
    threads: [takes(SYNC, 1, 3), later(1, together(mayGiveUp(ASYNC, 2), takes(ASYNC))), later(2, mayGiveUp(SYNC, 2))],
  },
  {
    name: 'semaphore/recoverer-dies',
    setup: permits(2),
    periodicCheck: true,
    mortal: [2],
    threads: [
      ({ slots }, t) => {
        slots.acquireSync({ weight: 2 });
        t.exit();
      },
      later(1, takes(SYNC)),
      later(1, takes(SYNC, 2)),
    ],
  },
  {
    name: 'semaphore/two-deaths',
    setup: permits(1),
    mortal: [1, 2],
    kills: 2,
    threads: [takes(SYNC), later(1, takes(SYNC)), later(2, takes(SYNC))],
  },
  {
    name: 'semaphore/above-the-total',
    setup: permits(1),
    threads: [
      together(takes(ASYNC, 2), takes(ASYNC)),
      later(2, inTurn(takes(SYNC), takes(SYNC))),
      inTurn((_, t) => t.join(2), adds(1)),
    ],
  },
  {
    name: 'semaphore/signalling',
    setup: permits(0),
    threads: [
      inTurn(adds(1), adds(2)),
      ({ slots, total }) => {
        slots.acquireSync().forget();
        total[0]--;
      },
      async ({ slots, total }) => {
        (await slots.acquire()).forget();
        total[0]--;
      },
    ],
  },
  {
    // The forget puts the front's request above the total, so it must stop holding up the light one.
    name: 'semaphore/claim-out-of-reach',
    setup: permits(3),
    threads: [
      ({ slots, total }, t) => {
        const [first, second] = t.quietly(() => [slots.tryAcquire(), slots.tryAcquire()]);
        // The scheduler has let another thread go first.
        if (second === undefined) return first?.release();
        t.sleep(2);
        first.release();
        t.sleep(2);
        second.forget();
        total[0]--;
        t.join(3);
        adds(1)({ slots, total });
      },
      later(0.5, takes(ASYNC, 3)),
      later(3, takes(SYNC)),
    ],
  },
  { name: 'semaphore/no-starving', setup: permits(2), threads: [overlaps, later(0.5, takes(SYNC, 2))], mortal: [2] },
  {
    name: 'semaphore/busy-front',
    setup: permits(2),
    threads: [overlaps, later(0.5, thenBusy(takes(ASYNC, 2), 2, 3)), later(2.5, takes(SYNC))],
  },
  {
    // No release comes to show that the front has become busy: the holder waits for the light request.
    name: 'semaphore/busy-front-and-no-release',
    setup: permits(2),
    threads: [
      ({ slots }, t) => {
        const permit = slots.acquireSync();
        t.sleep(2);
        // A wake-up, at which the heavy request claims its turn.
        slots.addPermits(0);
        t.join(3);
        permit.release();
      },
      later(0.5, thenBusy(takes(ASYNC, 2), 2, 3)),
      later(3, takes(SYNC)),
    ],
  },
  {
    name: 'semaphore/close',
    setup: permits(1),
    threads: [
      ({ slots }) => slots.close(),
      ...[SYNC, ASYNC].map(
        (form) =>
          ({ slots }) =>
            unless(['ClosedError'], () => slots[`acquire${form}`]({ weight: 2 })),
      ),
    ],
    check: ({ slots }) => assert.equal(slots.available, 1),
  },
  {
    name: 'semaphore/tags-wrap',
    setup: atTag(1, ({ TAG_MASK }) => TAG_MASK - 1),
    threads: [inTurn(takes(SYNC), takes(SYNC)), takes(SYNC)],
    mortal: [1],
  },
  {
    // Thread 1 goes once round all tags while thread 2 may be stalled just before a commit.
    name: 'semaphore/tags-lap',
    stalls: [2],
    setup: atTag(2, ({ BLOCK_MASK }) => BLOCK_MASK + 1),
    threads: [
      (shared, t) => {
        const { slots, words, ledger } = shared;
        slots.acquireSync().release();
        t.sleep(2);
        const first = ledger.BLOCK_MASK + 1;
        if (words[ledger.HEAD] === (first + 2) << ledger.ROW_BITS) leap(words, ledger, first - 2);
        for (let commits = 0; commits < 4; commits++) adds(1)(shared);
      },
      later(1, takes(SYNC)),
    ],
  },
  {
    // Each change of the ledger competes with the others.
    name: 'semaphore/changes',
    setup: permits(2),
    threads: [
      ({ slots, total }) => {
        const permit = slots.tryAcquire();
        permit?.forget();
        total[0] -= Number(permit !== undefined);
      },
      inTurn(adds(1), adds(1)),
      inTurn(takes(SYNC), takes(SYNC)),
    ],
  },
  {
    name: 'semaphore/close-beside-a-release',
    setup: permits(1),
    threads: [
      ({ slots }) => slots.close(),
      ({ slots }) => unless(['ClosedError'], () => slots.acquireSync().release()),
    ],
    check: ({ slots }, t) => assert.deepEqual([slots.available, t.library.inspect(slots).isClosed], [1, true]),
  },
  {
    // Two threads recover one row at once, and a newcomer takes it over.
    name: 'semaphore/row-is-reused',
    setup: permits(2),
    mortal: [2],
    threads: [
      ({ slots }, t) => {
        slots.acquireSync();
        t.die();
      },
      later(1, takes(SYNC)),
      later(1, inTurn(takes(SYNC), takes(SYNC, 2))),
    ],
  },
  {
    // Thread 2 replaces the last commit of a dead thread, whose row thread 3 then recovers.
    name: 'semaphore/commit-follows-a-death',
    setup: permits(3),
    mortal: [1],
    threads: [
      ({ slots }, t) => {
        t.quietly(() => slots.available);
        slots.tryAcquire()?.release();
      },
      (shared, t) => {
        t.quietly(() => shared.slots.available);
        t.join(1);
        adds(1)(shared);
      },
      ({ slots }, t) => {
        t.join(1);
        void slots.available;
      },
    ],
  },
  {
    name: 'semaphore/count-after-a-death',
    setup: permits(1),
    threads: [
      ({ slots }, t) => {
        slots.acquireSync();
        t.die();
      },
      ({ slots }, t) => {
        void slots.available;
        while (t.library.homeTable().deaths() === 0) t.sleep(1);
        assert.equal(slots.available, 1, 'the permit is not back');
      },
    ],
  },
  {
    // The waiter that the death wakes finds the dead thread's row taken over by one that only counts.
    name: 'semaphore/bystander-recovers',
    setup: permits(1),
    stalls: [3],
    threads: [
      ({ slots }, t) => {
        slots.acquireSync();
        t.sleep(2);
        t.die();
      },
      later(1, takes(SYNC)),
      later(2, ({ slots }) => void slots.available),
    ],
  },
  {
    // The forget puts a request above the total before it has claimed a turn, and a light one waits behind it.
    name: 'semaphore/first-task-out-of-reach',
    setup: permits(2),
    threads: [
      async (shared, t) => {
        const permit = shared.slots.acquireSync();
        t.sleep(0.5);
        permit.forget();
        shared.total[0]--;
        t.join(3);
        adds(1)(shared);
      },
      later(0.25, (shared, t) =>
        Promise.all([takes(ASYNC, 2)(shared, t), takes(ASYNC)(shared, t).then(() => shared.served[0]++)]),
      ),
      ({ served }, t) => {
        while (served[0] === 0) t.sleep(5);
      },
    ],
  },
  {
    name: 'semaphore/five',
    setup: permits(3),
    threads: [
      takes(SYNC, 2, 2),
      takes(ASYNC, 3),
      inTurn(takes(SYNC, 1, 1), takes(ASYNC)),
      mayGiveUp(ASYNC, 2),
      takes(SYNC, 2, 1),
    ],
    mortal: [1, 2, 3, 4],
    kills: 3,
  },
  {
    name: 'semaphore/total-is-limited',
    setup: permits(MAX_INT - 1),
    threads: [1, 2].map(
      () =>
        ({ slots }) =>
          unless(['RangeError'], () => slots.addPermits(1)),
    ),
    check: ({ slots }) => assert.equal(slots.available, MAX_INT, 'the total is past its limit'),
  },
].map((scenario) => ({ check, ...scenario }));
