// Deliberate faults in SharedMap, in how a channel ends and in select. See faults.js.

const ASLEEP = /^left asleep/;

export const inFile = (file, faults) =>
  faults.map(([name, from, to, scenario, verdict]) => ({ name, file, from, to, scenario, verdict }));

export const sharingFaults = [
  ...inFile('map/values.ts', [
    [
      'value-is-not-validated',
      'compareExchange(this.#words, node + STATE, state, state) === state ?',
      'true ?',
      'map/same-size',
      /torn|missing|not an encoded/,
    ],
    [
      'blocks-are-freed-before-the-switch-is-seen',
      'compareExchange(words, node + STATE, state, switched(state));',
      'host.store(words, node + STATE, switched(state));',
      'map/same-size',
      /torn|not an encoded/,
    ],
    [
      'copy-is-checked-by-a-load',
      'compareExchange(this.#words, node + STATE, state, state) === state ?',
      'load(this.#words, node + STATE) === state ?',
      'map/same-size',
      /torn|not an encoded/,
    ],
    [
      'reader-ignores-the-ledger',
      'if (state & PROPOSED) this.#complete(node);',
      '',
      'map/one-key+death',
      /size is wrong|another value/,
    ],
    [
      'last-commit-is-not-completed',
      'return lastCommit !== 0 &&',
      'return false &&',
      'map/two-keys+death',
      /size is wrong|totals are wrong/,
    ],
    [
      'dead-writer-keeps-its-blocks',
      '~PROPOSED);\n    this.freeSpare(node);',
      '~PROPOSED);',
      'map/churn+death',
      /block has leaked/,
    ],
  ]),
  ...inFile('map/blocks.ts', [
    [
      'block-is-taken-before-it-is-linked',
      'links[link] = block;\n      if (compareExchange(this.#blockWords, 2 * block + TAG, 0, tag) !== 0) continue;',
      'if (compareExchange(this.#blockWords, 2 * block + TAG, 0, tag) !== 0) continue;\nlinks[link] = block;',
      'map/churn+death',
      /block has leaked/,
    ],
  ]),
  ...inFile('map/buckets.ts', [
    ['bucket-has-no-version', 'pair[VERSION] = version;', '', 'map/first-node-comes-back', /exclusion/],
    [
      'key-is-compared-before-the-load',
      'this.loaded = load(words, node + field);\n        if (words[node + KEY_FORM] === form && this.#hasKey(node, key)) return node;',
      'if (this.#hasKey(node, key)) { this.loaded = load(words, node + field); return node; }',
      'map/reader-of-a-reused-node',
      /another key's value/,
    ],
    [
      'dead-unlinker-keeps-the-bucket',
      'this.#threads.isKnownDead(other) &&',
      'false &&',
      'map/churn+death',
      /node has leaked/,
    ],
  ]),
  ...inFile('map/key-locks.ts', [
    [
      'queue-is-not-looked-at-again',
      'if (queue.isEmpty) return false;',
      'return false;',
      'map/waiter-comes-during-a-release',
      ASLEEP,
    ],
    ['key-release-wakes-nobody', '    queue.wake();\n', '', 'map/one-key', ASLEEP],
    [
      'waiter-flags-another-key',
      ' || !this.#buckets.isUnchanged()) return undefined;',
      ') return undefined;',
      'map/other-key-is-held',
      ASLEEP,
    ],
    ['key-ignores-a-claim', 'mustYield(this.queueOf(node), waiter)', 'false', 'map/no-starving', /starves/],
  ]),
  ...inFile('map/store.ts', [
    ['reader-trusts-a-miss', ' && this.#buckets.isUnchanged()', '', 'map/reader-is-led-astray', /missing/],
  ]),
  ...inFile('map/key-wait.ts', [
    [
      'waiter-stays-at-the-old-node',
      '(waiter as KeyWaiter).node === this.#node',
      'true',
      'map/key-moves-to-another-node',
      ASLEEP,
    ],
  ]),
  ...inFile('messages/senders.ts', [
    [
      'dead-sender-counts-as-done',
      'ledger.held, 1, 0',
      'ledger.held, 0, 0',
      'channel/two-tickets+death',
      /messages are missing/,
    ],
  ]),
  ...inFile('messages/receiver.ts', [
    ['receiver-never-settles', 'this.senders.settle();', '', 'channel/one-ticket+death', ASLEEP],
    ['reason-is-not-awaited', ' || !this.#ending.isKnown', '', 'channel/fail-and-close', /reason is missing/],
  ]),
  ...inFile('messages/selection.ts', [
    ['selector-stays-in-a-closed-queue', 'onEnd?.(index);', '', 'select/closer-dies+death', ASLEEP],
    ['select-takes-from-every-channel', 'isOver ? PENDING : attempt()', 'attempt()', 'select/own-thread-sends', /lost/],
  ]),
];
