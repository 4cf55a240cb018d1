// Deliberate faults in a SharedMap's loads. See faults.js.
import { inFile } from './sharing-faults.js';

const ASLEEP = /^left asleep/;
const OUTDATED = /outdated/;

export const loadFaults = [
  ...inFile('map/get-or-load.ts', [
    ['loader-does-not-look-again', 'store.get(this.#key, true)', 'undefined', 'map/load/blocking', /loaded twice/],
  ]),
  ...inFile('map/store.ts', [
    ['write-closes-no-load', 'this.loads.closeFor(node);', ';', 'map/load/beside-delete', OUTDATED],
    ['clear-closes-no-load', 'this.loads.closeAll();', '', 'map/load/beside-clear', OUTDATED],
    ['load-is-not-checked-under-the-lock', ' && this.loads.isCurrent(load))', ')', 'map/load/beside-delete', OUTDATED],
    ['loader-keeps-clear-away', 'undefined, CLEARABLE)', 'undefined)', 'map/load/beside-clear', OUTDATED],
    [
      'cleared-value-keeps-its-room',
      'this.locks.reclaimAll();',
      ';',
      'map/load/room-of-a-cleared-value+death',
      /is full/,
    ],
  ]),
  ...inFile('map/values.ts', [
    [
      'cleared-value-is-read',
      '(this.#words[node + LOCK] & CLEARED) !== CLEARED &&',
      '',
      'map/load/beside-clear',
      /outdated value is visible/,
    ],
  ]),
  ...inFile('map/loads.ts', [
    [
      'closed-load-is-joined',
      'const state = this.#buckets.loaded;',
      'const state = this.#buckets.loaded - ((this.#buckets.loaded & PHASE) === CLOSED ? CLOSED : 0);',
      'map/load/joined-after-delete',
      OUTDATED,
    ],
    [
      'outcome-is-not-left',
      'pack !== undefined && !queue.isEmpty',
      'false',
      'map/load/blocking-error',
      /waiter has loaded/,
    ],
    [
      'dead-loader-is-waited-for',
      'this.#locks.holderOf(node) !== 0',
      'true',
      'map/load/blocking-nothing+death',
      ASLEEP,
    ],
  ]),
  ...inFile('map/key-locks.ts', [
    [
      'outcome-is-not-freed',
      '    this.#values.freeSpare(node);\n',
      '',
      'map/load/blocked-waiter-is-too-late',
      /block has leaked/,
    ],
    [
      'outcome-is-not-kept',
      'this.threads.me() | WAITERS);',
      'this.threads.me());',
      'map/load/waiter-is-busy',
      /waiter has loaded/,
    ],
  ]),
];
