// Deliberate faults in the waiting core. See faults.js.
import { inFile } from './sharing-faults.js';

const ASLEEP = /^left asleep/;

export const queueFaults = [
  ...inFile('waiting/queue-records.ts', [
    ['dropped-notify', 'notifyAll(records, word);', '', 'mutex/two', ASLEEP],
    ['thread-word-keeps-its-count', 'if (word !== record) add(records, word, 1);', '', 'mutex/two', ASLEEP],
    ['record-begins-as-a-front', '0, state | ASIDE) === 0', '0, state) === 0', 'mutex/two', /record breaks its table/],
  ]),
  ...inFile('waiting/front.ts', [
    [
      'async-front-is-trusted',
      'coverFor(queue, front, head, lookAgain);',
      ';',
      'queue/semaphore/busy-before-async',
      ASLEEP,
    ],
    [
      'late-front-is-not-passed-over',
      'compareExchange(records, front, state, state | ASIDE);',
      'return front;',
      'mutex/busy-front',
      /^livelock/,
    ],
    [
      'claim-outlasts-its-front',
      '(head & ~(FRONT | CLAIMED)) | appointed',
      '(head & ~FRONT) | appointed',
      'mutex/no-starving',
      /head breaks its table/,
    ],
    ['quota-is-open-to-newcomers', 'isTimed ? CLAIMED : 0', '0', 'fairness/rate/blocked-threads', /out of order/],
    [
      'next-front-is-not-the-oldest',
      'records[front + RANK] + 1',
      'records[front + RANK] + 2',
      'fairness/mutex/in-order',
      /out of order/,
    ],
  ]),
  ...inFile('waiting/busy-front.ts', [
    ['waker-sets-no-timer', 'queue.hasTimer = true;', 'return;', 'queue/receiver/two-busy-around-async', ASLEEP],
    ['busy-front-is-waited-for', 'Math.max(GRACE - age, 0)', '5 * GRACE', 'queue/mutex/claims-and-busy', /served late/],
    [
      'nobody-looks-when-it-is-due',
      '=== 0 ? early : Infinity',
      '=== 0 ? Infinity : Infinity',
      'fairness/rate/busy-before-blocked',
      ASLEEP,
    ],
  ]),
  ...inFile('waiting/turns.ts', [
    ['nobody-claims', 'head, head | CLAIMED)', 'head, head)', 'mutex/no-starving', /starves/],
    [
      'front-claims-late',
      'waited < PATIENCE',
      'waited < 3 * PATIENCE',
      'fairness/mutex/blocked-behind-turns-of-0.75',
      /overtaken/,
    ],
    [
      'try-form-trusts-a-dead-front',
      'queue.threads.deaths();',
      ';',
      'fairness/rate/try-after-a-dead-front',
      /dead thread stands/,
    ],
  ]),
  ...inFile('waiting/listed.ts', [
    [
      'blocked-waiter-is-not-preferred',
      'LISTED | HAD_BLOCKED : LISTED',
      'LISTED : LISTED',
      'queue/receiver/blocked-between-two-busy',
      ASLEEP,
    ],
    [
      'leaver-passes-nothing-on',
      'hasWakeUp ? ALWAYS : IF_READY);',
      'IF_NEW, record + 1);',
      'queue/two-at-once',
      ASLEEP,
    ],
    ['tasks-keep-the-front', 'this.#moveBack(waiter, 0);', ';', 'queue/tasks-take-turns', /starves/],
    [
      'tasks-take-a-whole-quota',
      'this.#queue.isTimed && waiter',
      'false && waiter',
      'fairness/rate/many-requests-on-one-thread',
      /out of order/,
    ],
    [
      'sleeper-counts-no-lookouts',
      'missingLookouts(queue) > 0',
      'false',
      'fairness/lookouts/sleeper-counts-them',
      /noticed late|left asleep/,
    ],
    [
      'giving-up-costs-the-rank',
      'this.#waiter.hasGivenUp &&',
      'false &&',
      'fairness/rate/requests-that-give-up',
      /out of order/,
    ],
    [
      'leaver-counts-no-lookouts',
      'else keepLookouts(queue);',
      '',
      'fairness/lookouts/leaver-counts-them',
      /noticed late|left asleep/,
    ],
  ]),
  ...inFile('waiting/queue.ts', [
    ['foreign-thread-goes-unnoticed', 'this.admitForeign();', ';', 'queue/foreign', ASLEEP],
  ]),
  ...inFile('threads/waiter-records.ts', [
    [
      'death-wakes-nobody',
      'blocked ? [blocked] : queue.slice(0, 2)',
      '[]',
      'queue/mutex/blocked-before-blocked+death',
      ASLEEP,
    ],
    [
      'dead-waiter-keeps-its-record',
      'state !== 0 && isDead(state & OWNER)',
      'false',
      'queue/semaphore/blocked-before-blocked+death',
      ASLEEP,
    ],
    ['recovery-misses-a-new-queue', 'load(records, bucket) === 0', 'records[bucket] === 0', 'mutex/two+death', ASLEEP],
    [
      'dead-waker-owes-its-notify',
      'state & (WOKEN | ASIDE) ||',
      'state & WOKEN) continue; if (state & ASIDE ||',
      'queue/writer/blocked-before-blocked+death',
      ASLEEP,
    ],
  ]),
  ...inFile('waiting/deadlocks.ts', [
    [
      'holder-is-not-asked-to-look',
      'if (holder !== 0) unblock(table.records, holder);',
      '',
      'deadlock/behind-other-waiters',
      /found late|left asleep/,
    ],
  ]),
  ...inFile('waiting/wait.ts', [
    ['aborted-waiter-keeps-its-record', 'place?.leave();', '', 'queue/two-give-up', ASLEEP],
    ['abandoned-native-wait', 'notifyAll(place.view, place.index);', ';', 'barrier/give-up', /left behind/],
    ['waiter-spins', 'waiter.blockedBy = 0;', 'waiter.retryIn = 0;', 'mutex/no-starving', /^livelock/],
  ]),
  ...inFile('waiting/any-queue.ts', [
    [
      'thread-word-is-read-last',
      'return seen;',
      'return load(this.view, this.index);',
      'select/message-is-taken-away',
      ASLEEP,
    ],
  ]),
];
