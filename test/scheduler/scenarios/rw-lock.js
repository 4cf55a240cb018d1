import assert from 'node:assert/strict';
import {
  ANYWAY,
  ASYNC,
  GIVES_UP,
  impatient,
  inTurn,
  later,
  occupy,
  SYNC,
  thenBusy,
  together,
  unless,
} from './common.js';

/** What a writer counts for: more than all readers together. */
const ALL = 100;

const setup = ({ RwLock }) => ({ lock: new RwLock({ begun: 0, ended: 0 }) });

function look(guard, t, ms) {
  assert.ok(guard.poisoned || guard.value.begun === guard.value.ended, 'half-written data, and no poison');
  occupy(t, { limit: ALL, ms });
  guard.unlock();
}

function change(guard, t, ms) {
  guard.value.begun++;
  occupy(t, { weight: ALL, limit: ALL, ms });
  guard.value.ended++;
  return guard;
}

const reads =
  (form, ms) =>
  async ({ lock }, t) =>
    look(await lock[`read${form}`](ANYWAY), t, ms);
const writes =
  (form, ms) =>
  async ({ lock }, t) =>
    change(await lock[`write${form}`](ANYWAY), t, ms).unlock();

async function mayGiveUp({ lock }, t) {
  const guard = await unless(GIVES_UP, () => lock.write({ ...ANYWAY, ...impatient(t, ASYNC) }));
  if (guard) change(guard, t).unlock();
}

function downgrades({ lock }, t) {
  const writing = change(lock.writeSync(ANYWAY), t);
  // Not `ended`, which lags behind for good once a writer has been killed halfway.
  const { begun } = writing.value;
  const reading = writing.downgrade();
  assert.equal(reading.value.begun, begun, 'a writer got in during a downgrade');
  look(reading, t);
}

/** Keeps the lock read without a gap, until a claim stops it. */
function overlaps({ lock }, t) {
  let guard = lock.readSync();
  for (let turns = 0; guard && !t.hasEnded(2); turns++) {
    assert.ok(turns < 30, 'the writer starves');
    t.sleep(1);
    const next = lock.tryRead(ANYWAY);
    guard.unlock();
    guard = next;
  }
  guard?.unlock();
}

function check({ lock }, t) {
  assert.ok(t.anyKilled || !lock.isPoisoned, 'poisoned without a death');
  assert.ok(lock.tryWrite(ANYWAY), 'the lock is not free at the end');
}

export const rwLock = [
  { name: 'rw-lock/two', threads: [({ lock }, t) => look(lock.readSync(), t), writes(ASYNC)], mortal: [1] },
  { name: 'rw-lock/three', threads: [writes(SYNC), reads(ASYNC), reads(SYNC)], mortal: [1, 2] },
  { name: 'rw-lock/downgrade', threads: [downgrades, together(reads(ASYNC), writes(ASYNC))], mortal: [1] },
  { name: 'rw-lock/give-up', threads: [reads(SYNC, 4), later(1, mayGiveUp), later(3, reads(SYNC))] },
  { name: 'rw-lock/writer-not-starved', threads: [overlaps, later(0.5, writes(SYNC))] },
  { name: 'rw-lock/async-writer-not-starved', threads: [overlaps, later(0.5, writes(ASYNC))] },
  {
    name: 'rw-lock/reader-not-starved',
    threads: [
      async (shared, t) => {
        for (let turns = 0; !t.hasEnded(2); turns++) {
          assert.ok(turns < 40, 'the reader starves');
          change(shared.lock.writeSync(), t, 2).unlock();
        }
      },
      later(1, reads(SYNC)),
    ],
  },
  {
    name: 'rw-lock/second-read',
    threads: [
      ({ lock }, t) => {
        const first = lock.readSync();
        t.sleep(4);
        look(lock.readSync(), t);
        first.unlock();
      },
      later(1, writes(SYNC)),
    ],
  },
  {
    name: 'rw-lock/busy-front',
    threads: [reads(SYNC, 4), later(1, thenBusy(writes(ASYNC), 2, 3)), later(3, reads(SYNC))],
  },
  {
    // The read lock is held until the second reader is through, so no release comes to show that the writer is busy.
    name: 'rw-lock/busy-front-and-no-release',
    threads: [
      ({ lock }, t) =>
        lock.withReadSync(() => {
          t.join(3);
        }),
      later(1, thenBusy(writes(ASYNC), 2, 3)),
      later(3, reads(SYNC)),
    ],
  },
  {
    // A waiter that yields to a claim looks again by itself now and then, which must not hide a lost wake-up.
    name: 'rw-lock/claim-ends',
    setup: (tools) => ({ ...setup(tools), gaveUpAt: new Float64Array(tools.words(2).buffer).fill(Infinity) }),
    threads: [
      ({ lock }, t) => lock.withReadSync(() => t.join(2, 3)),
      later(1, async ({ lock, gaveUpAt }, t) => {
        (await unless(GIVES_UP, () => lock.writeSync({ timeout: 5 })))?.unlock();
        gaveUpAt[0] = t.slept;
      }),
      later(3.5, ({ lock, gaveUpAt }, t) => {
        const arrivedAt = t.slept;
        lock.readSync().unlock();
        assert.ok(t.slept <= Math.max(arrivedAt, gaveUpAt[0]), 'the reader slept on after the claim had ended');
      }),
    ],
  },
  {
    name: 'rw-lock/clear-poison',
    threads: [
      ({ lock }, t) => {
        t.quietly(() => lock.writeSync());
        t.die();
      },
      later(1, ({ lock }, t) => {
        t.join(1);
        lock.readSync(ANYWAY).unlock();
        lock.clearPoison();
        assert.ok(!lock.isPoisoned, 'it is still poisoned');
      }),
      later(
        1,
        inTurn((_, t) => t.join(1), writes(SYNC), reads(SYNC)),
      ),
    ],
    check: ({ lock }) => assert.ok(lock.tryWrite(), 'the lock is not free at the end'),
  },
  {
    name: 'rw-lock/clear-poison-beside-a-writer',
    threads: [writes(SYNC), ({ lock }) => void [lock.clearPoison(), lock.clearPoison()], writes(SYNC)],
    mortal: [1],
  },
  {
    name: 'rw-lock/five',
    threads: [reads(SYNC, 2), writes(ASYNC, 1), inTurn(reads(ASYNC), writes(SYNC)), mayGiveUp, downgrades],
    mortal: [1, 2, 3, 5],
    kills: 3,
  },
  {
    name: 'rw-lock/reader-comes-during-a-recovery',
    stalls: [2],
    threads: [
      ({ lock }, t) => {
        lock.readSync();
        t.die();
      },
      later(1, reads(SYNC)),
      later(2, reads(SYNC)),
    ],
  },
].map((scenario) => ({ setup, check, ...scenario }));
