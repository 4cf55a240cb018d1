// Deliberate faults, each of which the scheduler must catch in the named scenario, with a verdict that matches. `from`
// must occur exactly once in `file`: when the source changes, bundling fails until the fault is brought up to date.

import { loadFaults } from './load-faults.js';
import { poolFaults } from './pool-faults.js';
import { queueFaults } from './queue-faults.js';
import { quotaFaults } from './quota-faults.js';
import { sharingFaults } from './sharing-faults.js';

const ASLEEP = /^left asleep/;

export const faults = [
  ...poolFaults,
  ...queueFaults,
  ...sharingFaults,
  ...quotaFaults,
  ...loadFaults,
  {
    name: 'holder-does-not-hear-of-sleepers',
    file: 'locks/raw-mutex.ts',
    from: 'if (word & WAITERS || compareExchange(this.#words, this.#index, word, word | WAITERS) === word) return false;',
    to: 'return false;',
    scenario: 'queue/mutex/blocked-before-blocked',
    verdict: ASLEEP,
  },
  {
    name: 'cleared-waiters-bit',
    file: 'locks/raw-mutex.ts',
    from: 'and(this.#words, this.#index, ~POISONED);',
    to: 'and(this.#words, this.#index, OWNER);',
    scenario: 'mutex/clear-poison',
    verdict: ASLEEP,
  },
  {
    name: 'lock-without-exchange',
    file: 'locks/raw-mutex.ts',
    from: 'compareExchange(words, this.#index, 0, threads.id || threads.me()) === 0',
    to: 'load(this.#words, this.#index) === 0 && (compareExchange(words, this.#index, 0, threads.me()) || true)',
    scenario: 'mutex/two',
    verdict: /exclusion|half-written/,
  },
  {
    name: 'no-poison',
    file: 'locks/raw-mutex.ts',
    from: 'this.#index, word, POISONED)',
    to: 'this.#index, word, 0)',
    scenario: 'mutex/two+death',
    verdict: /half-written/,
  },
  {
    name: 'suspicion-taken-for-proof',
    file: 'waiting/deadlocks.ts',
    from: 'if (!isSame) {',
    to: 'if (!isSame && cycle.length === 0) {',
    scenario: 'deadlock/none-when-roles-swap',
    verdict: /DeadlockError/,
  },
  {
    name: 'permit-returned-twice',
    file: 'counting/semaphore.ts',
    from: 'shift(weight, -weight)',
    to: 'shift(weight, 0)',
    scenario: 'semaphore/two+death',
    verdict: /not conserved|exclusion/,
  },
  {
    name: 'commit-without-proof',
    file: 'threads/ledger.ts',
    from: 'if ((head & ROW_MASK) !== this.#row) this.#confirm(head);',
    to: '',
    scenario: 'semaphore/two+death',
    verdict: /not conserved|exclusion|left asleep/,
  },
  {
    name: 'row-freed-before-recovery',
    file: 'threads/ledger.ts',
    from: 'compareExchange(words, at + OWNER, owner, me)',
    to: 'compareExchange(words, at + OWNER, owner, 0)',
    scenario: 'semaphore/recoverer-dies+death',
    verdict: /not conserved|left asleep/,
  },
  {
    name: 'pins-ignored',
    file: 'threads/ledger.ts',
    from: 'tag = this.#unpinnedBlock(tag);',
    to: 'tag &= TAG_MASK;',
    scenario: 'semaphore/tags-lap',
    verdict: /not conserved/,
  },
  {
    name: 'skipped-notification-lost',
    file: 'locks/raw-condvar.ts',
    from: 'this.#raise(FLOOR, position);',
    to: '',
    scenario: 'condvar/late-waiter',
    verdict: ASLEEP,
  },
  {
    name: 'numbers-compared-without-wrap',
    file: 'locks/raw-condvar.ts',
    from: 'isBefore(position, load(words, FLOOR))',
    to: 'position < load(words, FLOOR)',
    scenario: 'condvar/numbers-wrap-sign',
    verdict: ASLEEP,
  },
  {
    name: 'notification-dies-with-its-taker',
    file: 'locks/raw-condvar.ts',
    from: 'condvar.position !== position ||',
    to: '',
    scenario: 'condvar/woken-waiter-dies+death',
    verdict: ASLEEP,
  },
  {
    name: 'late-withdrawal',
    file: 'counting/barrier.ts',
    from: 'if (compareExchange64(state, 0, word, word - 1n) === word) return PENDING;',
    to: 'compareExchange64(state, 0, word, word - 1n); return PENDING;',
    scenario: 'barrier/give-up',
    verdict: /AssertionError/,
  },
  {
    name: 'torn-snapshot',
    file: 'messages/snapshots.ts',
    from: 'add(this.#words, copy + REFILLS, 1);',
    to: '',
    scenario: 'watch/reader-is-lapped',
    verdict: /Error/,
  },
  {
    name: 'message-taken-twice',
    file: 'messages/message-ring.ts',
    from: 'compareExchange(words, HEAD, head, next) === head',
    to: 'compareExchange(words, HEAD, head, next) >= head',
    scenario: 'channel/receivers-guess',
    verdict: /twice/,
  },
  {
    name: 'bytes-overwritten',
    file: 'messages/message-ring.ts',
    from: 'Math.max(0, this.#ringBytes - used)',
    to: 'this.#ringBytes',
    scenario: 'channel/bytes-run-out',
    verdict: /Error/,
  },
  {
    name: 'position-does-not-wrap',
    file: 'messages/message-ring.ts',
    from: 'const next = (head + 2) | 0;',
    to: 'const next = Math.min(head + 2, 0x7fff_fffe);',
    scenario: 'channel/positions-wrap-sign',
    verdict: /Error|livelock|left asleep/,
  },
];
