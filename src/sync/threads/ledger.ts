import { compareExchange, load, store } from '../support/memory/atomics.js';
import type { Region } from './region.js';
import type { Threads } from './thread-table.js';

// A ledger is three shared numbers and, for each thread, a fourth: what that thread holds. One
// compare-exchange changes the three and the caller's fourth together. So a thread can die at any step and what it
// held is still known exactly, and nobody ever waits for a thread that stopped halfway.
//
// Each thread has a row with two records. It writes the new numbers into its spare record, then swings HEAD to it.
//
// A row is written plainly, and the exchange on HEAD publishes it. Readers load HEAD, read the record and then exchange
// HEAD with itself, which orders their reads before the next commit and so before the record is written again. A load
// in its place would order nothing.
//
// Terms. To propose is to write a record and its tag into one's own row. To commit is to swing HEAD to that tag. A row's
// share is the fourth number of its last committed record.
//
// No update is lost, and no share is lost or given back twice:
//
// 1. Commits form one chain. A commit only succeeds if HEAD is still what its numbers were read from. HEAD could come back to
//    that value if its row's tags went all the way round. So a reader first pins the value, and a row skips the tags that are
//    pinned. A reader of its own row needs no pin, since nobody else writes that.
// 2. The current record is never written. A row's next tag picks its other record, and it only moves on after a commit.
// 3. It can always be told whether a dead thread's last proposal was committed. If it was, HEAD still has that tag, or else
//    the thread that replaced it there has first inverted PROPOSED. If it was not, neither can be so. That gives the share.
// 4. A share goes back once. The recoverer makes the row its own by an exchange, and gives the share back by an ordinary commit
//    from that row, which sets the share to 0. If it dies meanwhile, the row has a dead owner again, and step 3 applies.

/** Names the current record: `tag << ROW_BITS | row`. A row's tags count up, and their lowest bit picks the record. */
const HEAD = 0;
/** How many rows have ever been used. */
const ROWS_USED = 1;

// A row.
/** The thread that writes this row, or 0. Whoever recovers a dead thread's row owns it meanwhile. */
const OWNER = 0;
/** The tag of the row's last commit. It lags by one if the owner died right after committing. */
const CURRENT = 1;
/** The tag last proposed to HEAD. Whoever replaces it there inverts it first, as proof that it was committed. */
const PROPOSED = 2;
/** The HEAD that the owner is working from. Nobody reuses that tag, so a stalled commit cannot succeed by accident. */
const PIN = 3;
const RECORDS = 4;
const RECORD = 4;
const ROW = 12;

/** One for each of MAX_THREADS, and some for recoveries under way. */
export const MAX_ROWS = 1344;
const ROW_BITS = 11;
const ROW_MASK = 0x7ff;
const TAG_MASK = 0x7_ffff;
/** Pins are checked once for each block of tags. There are more blocks than rows, so one is always free. */
const BLOCK_BITS = 8;
const BLOCK_MASK = 0xff;

/** What a ledger takes at the end of a region. */
export const LEDGER_WORDS = 16_144; // 16 + MAX_ROWS * ROW

/** Where in its region's words a ledger has HEAD and its first row, and how far apart its rows are. */
interface Placement {
  head: number;
  firstRow: number;
  stride: number;
}

function atEnd({ words }: Region): Placement {
  return { head: words.length - LEDGER_WORDS, firstRow: words.length - MAX_ROWS * ROW, stride: ROW };
}

export type Numbers = [number, number, number];

/** Commits the return of everything that the ledger's row holds. Returns what `commit` did. */
export type GiveBack = (ledger: Ledger) => boolean;

/**
 * One thread's handle to a ledger. Most of a ledger is rows that no thread ever uses, so its region should be sparse.
 */
export class Ledger {
  // As of the last `read`. Each user of a ledger names the indexes of its numbers.
  readonly numbers: Numbers = [0, 0, 0];
  held = 0;

  readonly #region: Region;
  readonly #placement: Placement;
  readonly #words: Int32Array;
  readonly #threads: Threads;
  readonly #giveBack: GiveBack;
  readonly #onRecovery: () => void;
  /** The id under which we took our row. */
  #owner = -1;
  #row = 0;
  /** The words of our row. */
  #mine: Int32Array;
  #head = 0;
  #deathsSeen = 0;

  /** A ledger in which no thread holds anything needs only its `region`. */
  constructor(
    region: Region,
    giveBack: GiveBack = () => true,
    onRecovery: () => void = () => {},
    placement: Placement = atEnd(region),
  ) {
    this.#region = region;
    this.#words = region.words.subarray(placement.head);
    this.#placement = placement;
    this.#mine = this.#words;
    this.#threads = region.threads;
    this.#giveBack = giveBack;
    this.#onRecovery = onRecovery;
  }

  /** Differs after each commit. */
  get version(): number {
    return load(this.#words, HEAD);
  }

  /** Sets the numbers of a ledger that no other thread has yet. */
  initialize(first: number, second: number): void {
    this.#words[this.#rowAt(0) + RECORDS] = first;
    this.#words[this.#rowAt(0) + RECORDS + 1] = second;
  }

  /**
   * The fast path: moves `amount` into what this thread holds, and adds `change` to the first number. It only
   * works if this thread made the last commit, the third number is 0 and nothing would fall below 0. Returns the new
   * first number, or -1, which proves nothing: go on with `read`.
   */
  shift(change: number, amount: number): number {
    const mine = this.#mine;
    const tag = mine[CURRENT];
    if (this.#owner !== this.#threads.id || (tag & BLOCK_MASK) === BLOCK_MASK) return -1;
    const from = RECORDS + (tag & 1) * RECORD;
    const to = 2 * RECORDS + RECORD - from;
    const first = (mine[from] + change) | 0;
    const held = (mine[from + 3] + amount) | 0;
    if ((first | held) < 0 || mine[from + 2] !== 0) return -1;
    mine[to] = first;
    mine[to + 1] = mine[from + 1];
    mine[to + 2] = 0;
    mine[to + 3] = held;
    mine[PROPOSED] = tag + 1;
    const head = (tag << ROW_BITS) | this.#row;
    if (compareExchange(this.#words, HEAD, head, head + (1 << ROW_BITS)) !== head) return -1;
    mine[CURRENT] = tag + 1;
    return first;
  }

  /** Loads the current numbers. */
  read(): void {
    if (this.#owner !== this.#threads.me()) this.#takeRow();
    const words = this.#words;
    const mine = this.#mine;
    const { numbers } = this;
    const own = RECORDS + (mine[CURRENT] & 1) * RECORD;
    this.#head = (mine[CURRENT] << ROW_BITS) | this.#row;
    numbers[0] = mine[own];
    numbers[1] = mine[own + 1];
    numbers[2] = mine[own + 2];
    this.held = mine[own + 3];
    let head = load(words, HEAD);
    while (head !== this.#head) {
      store(mine, PIN, head);
      this.#head = head;
      // The pin counts only if HEAD was still there after it was set.
      head = load(words, HEAD);
      if (head !== this.#head) {
        this.#head = -1;
        continue;
      }
      const record = this.#recordOf(head);
      numbers[0] = words[record];
      numbers[1] = words[record + 1];
      numbers[2] = words[record + 2];
      head = compareExchange(words, HEAD, head, head);
    }
  }

  /** The shared numbers, for a caller that will not commit. It leaves those of the last `read` alone. */
  peek(): Numbers {
    const words = this.#words;
    for (;;) {
      const head = load(words, HEAD);
      const record = this.#recordOf(head);
      const numbers: Numbers = [words[record], words[record + 1], words[record + 2]];
      if (compareExchange(words, HEAD, head, head) === head) return numbers;
    }
  }

  /** Replaces the numbers last loaded. False if they were out of date: `read`, and decide again. */
  commit(first: number, second: number, third: number, held: number): boolean {
    const words = this.#words;
    const head = this.#head;
    const mine = this.#mine;
    let tag = mine[CURRENT] + 1;
    if ((tag & BLOCK_MASK) === 0) tag = this.#unpinnedBlock(tag);
    const record = RECORDS + (tag & 1) * RECORD;
    mine[record] = first;
    mine[record + 1] = second;
    mine[record + 2] = third;
    mine[record + 3] = held;
    mine[PROPOSED] = tag;
    if ((head & ROW_MASK) !== this.#row) this.#confirm(head);
    if (compareExchange(words, HEAD, head, (tag << ROW_BITS) | this.#row) !== head) return false;
    mine[CURRENT] = tag;
    return true;
  }

  /** `read`, after giving back what dead threads held. A waiter `asks` for no new deaths, since its place does. */
  readRecovered(asks = true): void {
    const deaths = this.#threads.deaths(asks);
    if (deaths !== this.#deathsSeen) {
      this.#deathsSeen = deaths;
      this.#recover();
    }
    this.read();
  }

  /** What each live thread holds, if anything. It is for people: nothing orders it against a thread in mid-commit. */
  holdings(): Map<number, number> {
    const words = this.#words;
    const found = new Map<number, number>();
    for (let row = 0, used = load(words, ROWS_USED); row < used; row++) {
      const at = this.#rowAt(row);
      const owner = load(words, at + OWNER);
      let tag: number;
      let held: number;
      do {
        tag = load(words, at + CURRENT);
        held = load(words, at + RECORDS + (tag & 1) * RECORD + 3);
      } while (load(words, at + CURRENT) !== tag);
      if (owner !== 0 && held !== 0 && !this.#threads.isDead(owner)) found.set(owner, held);
    }
    return found;
  }

  #rowAt(row: number): number {
    const { head, firstRow, stride } = this.#placement;
    return firstRow - head + row * stride;
  }

  #recordOf(head: number): number {
    return this.#rowAt(head & ROW_MASK) + RECORDS + ((head >> ROW_BITS) & 1) * RECORD;
  }

  #confirm(head: number): void {
    const tag = head >> ROW_BITS;
    compareExchange(this.#words, this.#rowAt(head & ROW_MASK) + PROPOSED, tag, ~tag);
  }

  #unpinnedBlock(first: number): number {
    const words = this.#words;
    const used = load(words, ROWS_USED);
    let tag = first & TAG_MASK;
    for (let row = 0; row < used; ) {
      const pin = load(words, this.#rowAt(row) + PIN);
      if ((pin & ROW_MASK) === this.#row && pin >> (ROW_BITS + BLOCK_BITS) === tag >> BLOCK_BITS) {
        tag = (tag + BLOCK_MASK + 1) & TAG_MASK;
        row = 0;
      } else {
        row++;
      }
    }
    return tag;
  }

  /** Finds the row that another handle on this thread took, or takes the first free one. */
  #takeRow(): void {
    const words = this.#words;
    const me = this.#threads.me();
    let row = load(words, ROWS_USED) - 1;
    while (row >= 0 && load(words, this.#rowAt(row) + OWNER) !== me) row--;
    if (row < 0) {
      this.#recover();
      do {
        if (++row === MAX_ROWS) throw new RangeError(`more than ${MAX_ROWS} threads are using one primitive`);
        // Counted before it is taken, so that a death in between hides no row from recovery.
        compareExchange(words, ROWS_USED, row, row + 1);
      } while (compareExchange(words, this.#rowAt(row) + OWNER, 0, me) !== 0);
    }
    this.#use(row, me);
  }

  #use(row: number, owner: number): void {
    this.#owner = owner;
    this.#row = row;
    this.#mine = this.#words.subarray(this.#rowAt(row), this.#rowAt(row) + ROW);
  }

  #recover(): void {
    const words = this.#words;
    const me = this.#threads.me();
    for (let row = load(words, ROWS_USED) - 1; row >= 0; row--) {
      const at = this.#rowAt(row);
      const owner = load(words, at + OWNER);
      if (owner === 0 || !this.#threads.isDead(owner)) continue;
      // Taking the row over makes the recovery happen once. If we die in it, the row has a dead owner again.
      if (compareExchange(words, at + OWNER, owner, me) !== owner) continue;

      // The announcement of the death has ordered the dead thread's writes before us, and the store of OWNER publishes ours.
      // HEAD first: if it has moved on from the proposed tag, the proof was written before it moved.
      const head = load(words, HEAD);
      const proposed = load(words, at + PROPOSED);
      if (proposed < 0) words[at + CURRENT] = ~proposed;
      else if (head === ((proposed << ROW_BITS) | row)) words[at + CURRENT] = proposed;

      const proxy = new Ledger(this.#region, this.#giveBack, this.#onRecovery, this.#placement);
      proxy.#use(row, me);
      do proxy.read();
      while (proxy.held !== 0 && !this.#giveBack(proxy));
      store(words, at + OWNER, 0);
      // Also when it held nothing: it may have died between its release and the wake-up.
      this.#onRecovery();
    }
  }
}
