// Deliberate faults in RateLimit, and in a SharedMap's eviction and expiry. See faults.js.
import { inFile } from './sharing-faults.js';

export const quotaFaults = [
  ...inFile('counting/quota.ts', [
    [
      'grant-is-dated-before-it-is-made',
      'this.#note(after);',
      'this.#markAt(this.#freshUntil - this.interval, after);',
      'rate/taker-stalls',
      /quota was passed/,
    ],
    [
      'grant-of-a-dead-thread-never-expires',
      'if (granted > newest) this.#markAt(this.#now(), granted);',
      '',
      'rate/taker-dies+death',
      /^left asleep/,
    ],
  ]),
  ...inFile('counting/rate-limit.ts', [
    [
      'allowance-counts-calls',
      'allowance - cost',
      'allowance - 1',
      'fairness/rate/allowance-after-a-turn',
      /wrong allowance/,
    ],
    ['new-rate-wakes-nobody', 'this.#queue.wakeAll();', '', 'rate/interval-is-shortened', /^left asleep/],
    ['heavy-cost-is-overtaken', 'mustYield(this.#queue, waiter)', 'false', 'rate/heavy-is-not-starved', /starves/],
  ]),
  ...inFile('map/key-locks.ts', [
    [
      'renewed-entry-is-dropped-as-expired',
      'values.expiryOf(node) <= time &&',
      '',
      'map/ttl/expired-key-is-written',
      /stored value is missing/,
    ],
    [
      'dead-holder-blocks-eviction',
      '      this.reclaim(node);\n      word =',
      '      word =',
      'map/evict/holder-is-dead',
      /is full/,
    ],
  ]),
  ...inFile('map/node-set.ts', [
    [
      'word-is-used-before-it-is-counted',
      'if (this.#hasAbove(level)) this.#raise(level + 1, above, 1);',
      'if (this.#hasAbove(level)) return void (add(words, at, amount) === 0 && this.#raise(level + 1, above, 1));',
      'map/evict/first-and-last-entry+death',
      /hidden from eviction/,
    ],
    [
      'word-is-counted-twice',
      'add(words, at, amount) !== 0 &&',
      'add(words, at, amount) !== 0 && false &&',
      'map/evict/first-and-last-entry',
      /count has leaked/,
    ],
  ]),
  ...inFile('map/room.ts', [
    ['eviction-does-not-wait-for-a-write', 'now() >= this.#deadline', 'true', 'map/evict/only-entry', /is full/],
  ]),
];
