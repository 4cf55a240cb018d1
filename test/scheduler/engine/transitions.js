// Holds each atomic step on a queue's head or on a waiter's record to the tables in the source, which are read from there.
import { readFileSync } from 'node:fs';

/** The rows of the table in `file` whose first column is headed `heading`, each cell as a list of words. */
function tableIn(file, heading) {
  const text = readFileSync(new URL(`../../../src/sync/${file}`, import.meta.url), 'utf8');
  const [table] = text.match(new RegExp(`^// \\| ${heading} .*\\n(// \\|.*\\n)+`, 'm'));
  const cellsOf = (row) => row.split('|').slice(1, -1);
  const rows = table.trim().split('\n').slice(1);
  return rows.map((row) => cellsOf(row).map((cell) => cell.trim().split(', ')));
}

const HEAD_CHANGES = tableIn('waiting/head.ts', 'From');
const KEPT_BITS = tableIn('waiting/head.ts', 'Bit').flatMap(([bit, , [who]]) => (who === 'Nobody' ? bit : []));
const RECORD_CHANGES = tableIn('threads/waiter-records.ts', 'From');

/** `roles` says which of the table's names apply to the thread that made the change. */
function faultIn(changes, from, to, roles) {
  const fits = ([froms, tos, [who]]) => froms.includes(from) && tos.includes(to) && (who === 'anybody' || roles[who]);
  return changes.some(fits) ? undefined : `this thread may not change it from ${from} to ${to}`;
}

export class Transitions {
  #constants;
  /** By buffer and word, the queue that has its head there. */
  #queues = new WeakMap();

  constructor(constants) {
    this.#constants = constants;
  }

  noteQueue(queue, buffer, word) {
    if (!this.#queues.has(buffer)) this.#queues.set(buffer, new Map());
    this.#queues.get(buffer).set(word, queue);
  }

  /** Returns what is wrong with a step of the thread `id` on `words[word]`, if anything. `table` is the thread table. */
  check(words, word, before, id, table) {
    const { STATES, RECORDS } = this.#constants['waiter-records'];
    const record = word - this.#constants['thread-table'].RECORDS;
    const queue = this.#queues.get(words.buffer)?.get(word);
    if (queue !== undefined) {
      const fault = this.#checkHead(queue, before, words[word], id, table);
      return fault && `a queue's head breaks its table: ${fault}`;
    }
    if (words !== table || record < STATES || record >= STATES + RECORDS) return undefined;
    const fault = this.#checkRecord(before, words[word], id, table);
    return fault && `a waiter's record breaks its table: ${fault}`;
  }

  #checkHead(queue, before, after, id, table) {
    const { FRONT, CLAIMED } = this.#constants.head;
    const cleared = KEPT_BITS.find((bit) => before & ~after & this.#constants.head[bit]);
    if (cleared !== undefined) return `${cleared} was cleared`;
    if (((before ^ after) & (FRONT | CLAIMED)) === 0) return undefined;
    if ((after & (FRONT | CLAIMED)) === CLAIMED) return 'it has a claim and no front';
    const nameOf = (head) => (head & CLAIMED ? 'claimed' : head & FRONT ? 'open' : 'empty');
    const state = table[this.#constants['thread-table'].RECORDS + queue.first + (after & FRONT) - 1];
    const isOwn = (state & this.#constants['waiter-records'].OWNER) === id;
    const roles = { front: isOwn && ((before ^ after) & FRONT) === 0, timed: queue.isTimed };
    return faultIn(HEAD_CHANGES, nameOf(before), nameOf(after), roles);
  }

  #checkRecord(before, after, id, table) {
    const { OWNER, BLOCKED, WOKEN, ASIDE, SLEEPS_LONG, MAX_THREADS } = this.#constants['waiter-records'];
    const { HEADER, SLOT, ID } = this.#constants['thread-table'];
    const owner = (before || after) & OWNER;
    const roles = { owner: owner === id, survivor: table[HEADER + (owner % MAX_THREADS) * SLOT + ID] !== owner };
    // Some scenarios mark an async wait as blocked, which its owner then undoes.
    const kept = roles.owner ? OWNER : OWNER | BLOCKED;
    if (before !== 0 && after !== 0 && (before ^ after) & kept) return 'its id or BLOCKED has changed';
    if (after & ~before & SLEEPS_LONG && !roles.owner) return 'another thread has set SLEEPS_LONG';
    const nameOf = (state) =>
      state === 0 ? 'free' : state & ASIDE ? (state & WOKEN ? 'passed' : 'aside') : state & WOKEN ? 'woken' : 'waiting';
    const [from, to] = [nameOf(before), nameOf(after)];
    return from === to ? undefined : faultIn(RECORD_CHANGES, from, to, roles);
  }
}
