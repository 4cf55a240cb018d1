import assert from 'node:assert/strict';
import { ASYNC, FIRST_ROW, GIVES_UP, impatient, MAX_INT, SYNC, together, unless } from './common.js';

/** `working` is 1 for each thread from its `enter` until just before its release. */
const setup = ({ WaitGroup, words }) => ({ group: new WaitGroup(), working: words(4) });

function works({ group, working }, t) {
  const ticket = group.enter();
  working[t.id] = 1;
  assert.ok(t.quietly(() => group.count) > 0, 'a ticket is not counted');
  t.pause();
  working[t.id] = 0;
  ticket.release();
  ticket.release();
}

const waits =
  (form) =>
  async ({ group, working }, t) => {
    const before = working.slice();
    await group[`wait${form}`]();
    assert.ok(
      before.every((was, id) => !was || !working[id] || t.wasKilled(id)),
      'passed while work was open',
    );
  };

const mayGiveUp = ({ group }, t) => unless(GIVES_UP, () => group.wait(impatient(t, ASYNC)));

export const waitGroup = [
  { name: 'wait-group/two', setup, threads: [works, together(mayGiveUp, waits(ASYNC))], mortal: [1] },
  { name: 'wait-group/three', setup, threads: [works, works, waits(SYNC)], mortal: [1, 2], kills: 2 },
  {
    name: 'wait-group/work-beside-a-recovery',
    setup,
    periodicCheck: true,
    threads: [
      ({ group }, t) => {
        group.enter();
        t.die();
      },
      ...[2, 3].map(() => (shared, t) => {
        t.join(1);
        works(shared, t);
      }),
    ],
  },
  {
    // The count touches 0 and rises again, just as the number of such moments wraps.
    name: 'wait-group/reused',
    setup(tools) {
      const shared = setup(tools);
      const { RECORDS } = tools.constants.ledger;
      tools.ledgerOf(shared.group).set([1, 0, MAX_INT], FIRST_ROW + RECORDS);
      return { ...shared, words: tools.memoryOf(shared.group) };
    },
    threads: [
      ({ group, words }, t) => {
        // Only a wait that has begun is owed that moment.
        while (words[0] === 0) t.sleep(1);
        group.done();
        group.add();
        t.join(2);
        group.done();
      },
      waits(SYNC),
    ],
  },
].map((scenario) => ({ ...scenario, check: ({ group }) => assert.equal(group.count, 0) }));
