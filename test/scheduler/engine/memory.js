// Shared memory as ECMAScript lets a thread see it. Atomic steps have one order for all threads. A plain access is only
// ordered by happens-before, which leaves the scheduler three choices: see "Weak memory order" in test/scheduler/README.md.
import * as B from './board.js';
import { EARLY, STALE } from './choices.js';
import { NONE, PLAIN, WriteLog } from './write-log.js';

/** A stale word turns fresh after so many reads, so that a loop of plain reads cannot hang the scheduler. */
const MAX_STALE_READS = 200;
const MAX_STALE_VALUES = 4;
/** So many plain reads with no step between them count as a livelock. */
const MAX_READS = 100_000;

export class Memory {
  #seat;
  #log;
  #trace;
  /** By address, the write that this thread last read. It never reads an older one afterwards. */
  #seen = new Map();
  /** The addresses that it has read stale since it last slept. They stay so until an atomic step orders them. */
  #stale = new Set();
  #staleReads = 0;
  /** The length of the log after this thread's last atomic step, and what the thread has done since. */
  #steppedAt = 0;
  #reads = 0;
  #owesPoint = false;
  /** The stores that are its last steps, if no other thread can have seen them, and how many a plain write follows. */
  #stores = [];
  #overtakable = 0;

  constructor(seat, trace) {
    this.#seat = seat;
    this.#log = new WriteLog(seat.board.log, seat.id, B.SEATS);
    this.#trace = trace;
  }

  reset() {
    this.#seen.clear();
    this.slept();
  }

  /** Another thread has run. */
  switched() {
    this.#forgetStores();
  }

  /** The thread has slept, or passed a point in the scenario's own code. Nothing is reordered across that. */
  slept() {
    this.#stale.clear();
    this.#staleReads = 0;
    this.#forgetStores();
    this.#steppedAt = this.#log.length[0];
    this.#reads = 0;
    this.#owesPoint = false;
  }

  outlive(seat) {
    this.#log.outlive(seat);
  }

  // `words` is an Int32Array over a whole buffer, and `base` the address of its first word.

  read(words, base, index) {
    this.#beforePlain();
    if (++this.#reads === MAX_READS) this.#seat.fail('livelock: a thread goes round a loop of plain reads');
    const write = this.#choose(base + index, words[index], PLAIN);
    if (write === NONE) return words[index];
    this.#trace('stale read', words, index, `-> ${this.#log.replaced[write]}`);
    return this.#log.replaced[write];
  }

  /** Call it right before the word is written. */
  write(words, base, index) {
    this.#beforePlain();
    if (this.#stores.some(({ address }) => address === base + index)) this.#forgetStores();
    this.#overtakable = this.#stores.length;
    const log = this.#log;
    const last = log.lastAt(base + index);
    const isRepeat = last >= this.#steppedAt && log.writer[last] === log.id && log.size[last] === PLAIN;
    if (!isRepeat) log.add(base + index, words[index], PLAIN);
  }

  /** Takes the atomic step `name` on `view[at]`, which begins at `words[index]`. */
  step(name, view, at, a, b, words, base, index) {
    const log = this.#log;
    const size = view.BYTES_PER_ELEMENT;
    const address = base + index;
    let found;
    if (name !== 'store') this.#forgetStores();
    if (name === 'load') {
      const missed = size === 4 ? this.#chooseForLoad(address, words[index]) : NONE;
      found = missed === NONE ? view[at] : log.replaced[missed];
      log.acquire(missed === NONE ? log.lastAt(address) : log.previous[missed], size);
    } else {
      const [low, high] = [words[index], size === 8 ? words[index + 1] : 0];
      if (name !== 'store') log.acquire(log.lastAt(address), size);
      const before = view[at];
      found = Atomics[name](view, at, a, b);
      // An exchange that fails is only a read.
      if (name !== 'compareExchange' || before === (size === 8 ? BigInt.asIntN(64, a) : a | 0)) {
        const write = log.add(address, low, size);
        if (size === 8) log.add(address + 1, high, size);
        if (name === 'store') this.#stores.push({ words, address, index, write, value: words[index] });
      }
    }
    this.#steppedAt = log.length[0];
    this.#reads = 0;
    this.#owesPoint = !this.#seat.isQuiet;
    return found;
  }

  /** Whether the plain writes could be seen before the stores that they follow. */
  get mayOvertake() {
    return this.#overtakable > 0;
  }

  /** Hides the last stores from other threads, from one that the scheduler picks on. Returns what makes them again. */
  delayStores() {
    const log = this.#log;
    const stores = this.#stores.slice(this.#seat.pickTask(Math.min(this.#overtakable, 8)));
    for (const { words, index, write, value } of stores.toReversed()) {
      this.#trace('unseen store', words, index, `${value}`);
      words[index] = log.replaced[write];
      log.takeBack(write);
    }
    return () => {
      for (const { words, address, index, value } of stores) {
        log.add(address, words[index], 4);
        words[index] = value;
      }
    };
  }

  #forgetStores() {
    if (this.#stores.length > 0) this.#stores = [];
    this.#overtakable = 0;
  }

  /** Other threads may run between an atomic step and the plain accesses that follow it. */
  #beforePlain() {
    if (!this.#owesPoint) return;
    this.#owesPoint = false;
    this.#seat.point(true, false);
  }

  /** The oldest write that an atomic load does not see, or NONE if it sees the last. */
  #chooseForLoad(address, value) {
    const log = this.#log;
    let missed = NONE;
    for (let write = log.lastAt(address); write >= this.#steppedAt; write = log.previous[write]) {
      if (log.writer[write] === log.id) break;
      missed = write;
    }
    if (missed !== NONE && this.#reads > 0 && this.#seat.reorder(EARLY, 1) > 0) return missed;
    return this.#choose(address, value, 4);
  }

  /** The same for any read. Only an atomic read of an atomic write of its own `size` is sure to see that. */
  #choose(address, value, size) {
    const log = this.#log;
    const last = log.lastAt(address);
    if (last === NONE || log.happensBefore(last)) return NONE;
    const seen = this.#seen.get(address) ?? NONE;
    const missable = [];
    for (let write = last; write > seen && !log.happensBefore(write); write = log.previous[write]) {
      if (size !== PLAIN && log.size[write] === size) break;
      missable.push(write);
    }
    let missed = NONE;
    if (this.#stale.has(address)) {
      if (++this.#staleReads <= MAX_STALE_READS) missed = missable.at(-1) ?? NONE;
    } else if (missable.length > 0) {
      // One for each older value, the oldest first.
      const values = new Set([value]);
      const options = missable.reverse().filter((write) => values.size < values.add(log.replaced[write]).size);
      const choice = options.length === 0 ? 0 : this.#seat.reorder(STALE, Math.min(options.length, MAX_STALE_VALUES));
      if (choice > 0) missed = options[choice - 1];
      if (choice > 0) this.#stale.add(address);
    }
    this.#seen.set(address, missed === NONE ? last : log.previous[missed]);
    return missed;
  }
}
