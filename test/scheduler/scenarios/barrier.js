import assert from 'node:assert/strict';
import { ASYNC, GIVES_UP, impatient, inTurn, later, MAX_INT, SYNC, together, unless } from './common.js';

/** `arrived`, `passed` and `leaders` count by round. */
const parties =
  (count, round = 0) =>
  ({ Barrier, words, memoryOf }) => {
    const barrier = new Barrier(count);
    memoryOf(barrier)[1] = round;
    return { barrier, count, arrived: words(2), passed: words(2), leaders: words(2) };
  };

const meets =
  (form, round = 0, isImpatient = false) =>
  async ({ barrier, count, arrived, passed, leaders }, t) => {
    arrived[round]++;
    const options = isImpatient ? impatient(t, form) : undefined;
    const result = await unless(isImpatient ? GIVES_UP : ['ClosedError'], () => barrier[`wait${form}`](options));
    if (result === undefined) return;
    assert.ok(arrived[round] >= count, 'passed before all had arrived');
    passed[round]++;
    leaders[round] += Number(result.isLeader);
  };

const twice = (form) => inTurn(meets(form, 0), meets(form, 1));

/** Each round is passed by all, one of them the leader, or by none. */
function check({ count, passed, leaders }, t) {
  if (t.anyKilled) return;
  for (const round of [0, 1]) assert.deepEqual([passed[round], leaders[round]], passed[round] ? [count, 1] : [0, 0]);
}

/** Memory whose plain reads may be stale. */
const madeOf = ({ made }, t) => new t.host.classes.Int32Array(made.buffer);

export const barrier = [
  { name: 'barrier/rounds', setup: parties(3), threads: [twice(SYNC), twice(ASYNC), twice(SYNC)] },
  { name: 'barrier/tasks', setup: parties(3), threads: [twice(SYNC), together(twice(ASYNC), twice(ASYNC))] },
  { name: 'barrier/give-up', setup: parties(2), threads: [meets(SYNC, 0, true), later(3, meets(ASYNC, 0, true))] },
  {
    name: 'barrier/close',
    setup: parties(2),
    mortal: [1],
    threads: [meets(SYNC), meets(ASYNC), later(1, ({ barrier }) => barrier.close())],
  },
  {
    name: 'barrier/close-beside-an-arrival',
    setup: parties(2),
    threads: [meets(SYNC), ({ barrier }) => barrier.close()],
    check: ({ barrier }, t) => assert.ok(t.library.inspect(barrier).isClosed, 'it is still open'),
  },
  { name: 'barrier/rounds-wrap-sign', setup: parties(2, MAX_INT), threads: [twice(SYNC), twice(ASYNC)] },
  { name: 'barrier/rounds-wrap-zero', setup: parties(2, -1), threads: [twice(SYNC), twice(ASYNC)] },
  {
    // Thread 2 plays the last party, which has yet to wake anybody. A party that then passes must see what it wrote.
    name: 'barrier/passes-while-giving-up',
    setup: (tools) => ({ ...parties(2)(tools), made: tools.words(1) }),
    stalls: [1],
    threads: [
      async (shared, t) => {
        const result = await unless(GIVES_UP, () => shared.barrier.waitSync({ timeout: 1 }));
        if (result) assert.equal(madeOf(shared, t)[0], 1, 'what the other party made is not seen');
      },
      later(3, (shared, t) => {
        const state = new t.host.classes.BigInt64Array(t.library.regionOf(shared.barrier).descriptor.buffer, 0, 1);
        madeOf(shared, t)[0] = 1;
        t.quietly(() => t.host.compareExchange(state, 0, 1n, 1n << 32n));
      }),
    ],
  },
].map((scenario) => ({ check, ...scenario }));
