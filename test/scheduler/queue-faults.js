// Deliberate faults in the waiting core. See faults.js.
import { inFile } from './sharing-faults.js';

const ASLEEP = /^left asleep/;

export const queueFaults = [
  ...inFile('waiting/queue.ts', [
    ['dropped-notify', 'notifyAll(records, word);', '', 'mutex/two', ASLEEP],
    ['thread-word-keeps-its-count', 'if (word !== record) add(records, word, 1);', '', 'mutex/two', ASLEEP],
    ['async-front-is-trusted', 'this.#wakeSecond(front, head);', ';', 'queue/semaphore/busy-before-async', ASLEEP],
    [
      'blocked-waiter-is-not-preferred',
      'state & BLOCKED ? HAD_BLOCKED : 0',
      '0',
      'queue/receiver/blocked-between-two-busy',
      ASLEEP,
    ],
    ['waker-sets-no-timer', 'this.#hasTimer = true;', 'return;', 'queue/receiver/two-busy-around-async', ASLEEP],
    [
      'leaver-passes-nothing-on',
      'hasWakeUp ? ALWAYS : IF_READY);',
      'IF_NEW, this.#record + 1);',
      'queue/two-at-once',
      ASLEEP,
    ],
    [
      'late-front-is-not-passed-over',
      'compareExchange(records, front, state, state | ASIDE);',
      'return front;',
      'mutex/busy-front',
      /^livelock/,
    ],
    ['nobody-claims', 'head, head | CLAIMED)', 'head, head)', 'mutex/no-starving', /starves/],
    ['tasks-keep-the-front', 'this.#moveBack(waiter);', ';', 'queue/tasks-take-turns', /starves/],
    [
      'long-sleeps-never-end',
      '#signal(record: number, clears = 0): void {',
      '#signal(record: number, clears = 0): void { if (clears && !this.isReady()) return;',
      'queue/front-checks-for-deaths',
      /noticed late/,
    ],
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
