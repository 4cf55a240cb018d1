// The queue as a primitive sees it. front.ts is the place to begin reading how it works.
import { add, and, compareExchange, load, or } from '../support/memory/atomics.js';
import { Retries } from '../support/memory/spin.js';
import type { Region } from '../threads/region.js';
import { type Subject, subjectOf } from '../threads/status.js';
import { BLOCKED, drawKey, LAST_RANK, OWNER, RANK, WAKES_ALL } from '../threads/waiter-records.js';
import { ALWAYS, findFront } from './front.js';
import { ANY_CLAIM, FRONT, HAS_FOREIGN, KEY, LISTED, UNLISTED } from './head.js';
import { ListedPlace } from './listed.js';
import { QueueRecords } from './queue-records.js';
import { UnlistedPlace, wakeUnlisted } from './unlisted.js';
import type { Place, Waiter, WaitTarget } from './waiter.js';

/** Stands in for `isReady` in a queue whose waits are ended by time: see timed.ts. */
export const TIMED = (): boolean => false;

const never = (): boolean => false;

/** The threads that wait for one thing. */
export class Queue extends QueueRecords implements WaitTarget {
  readonly #region: Region;
  readonly #wakesAll: boolean;
  #madeRetries: Retries | undefined;

  /** Without `isReady`, every change is for all waiters. With `wakesAll`, so is every death. */
  constructor(region: Region, index: number, isReady?: () => boolean, wakesAll: boolean = isReady === undefined) {
    super(region, index, isReady ?? never, isReady === TIMED);
    this.#region = region;
    this.#wakesAll = wakesAll;
    if (region.descriptor.table === undefined) this.admitForeign();
  }

  admitForeign(): void {
    or(this.view, this.index, HAS_FOREIGN);
  }

  /** Whether a newcomer may go ahead. A plain read keeps fast paths at one atomic step, and a stale one costs one turn. */
  get isOpen(): boolean {
    return (this.view[this.index] & ANY_CLAIM) === 0;
  }

  /** The spins of this handle's blocking forms, ahead of a wait here. */
  get retries(): Retries {
    this.#madeRetries ??= new Retries();
    return this.#madeRetries;
  }

  /** A hint that somebody is asleep, and so has found that waiting here takes long. */
  get hasSleepers(): boolean {
    return (load(this.view, this.index) & (FRONT | UNLISTED)) !== 0;
  }

  /** Whether nobody has a place, asleep or not. A waiter without a record counts until it is woken. */
  get isEmpty(): boolean {
    return (load(this.view, this.index) & UNLISTED) === 0 && this.list().length === 0;
  }

  /** The ids of the threads that have a record. */
  waiting(): number[] {
    // This step orders the scan.
    load(this.view, this.index);
    return this.list().flatMap((record) => this.records[record] & OWNER || []);
  }

  subject(): Subject {
    return subjectOf(this.#region);
  }

  /** The rank of a waiter that begins now. */
  drawRank(): number {
    const { view, index, records } = this;
    if (load(view, index) & HAS_FOREIGN) return 0;
    const key = load(view, index + KEY);
    if (key === 0) compareExchange(view, index + KEY, 0, drawKey(records) | (this.#wakesAll ? WAKES_ALL : 0));
    if (key === 0 || key !== this.key) this.readKey();
    return (add(records, this.bucket + LAST_RANK, 1) + 1) | 0;
  }

  join(waiter: Waiter, blocks: boolean): Place {
    const { threads } = this;
    const rank = waiter.rank ?? this.drawRank();
    const mayList = (load(this.view, this.index) & HAS_FOREIGN) === 0 && (threads.id !== 0 || threads.tryJoin());
    const state = threads.id | (blocks ? BLOCKED : 0);
    const record = mayList ? this.takeRecord(state, rank) : 0;
    return record === 0 ? new UnlistedPlace(this, waiter) : new ListedPlace(this, record, state, waiter);
  }

  /** Call after every change that may let one waiter through. */
  wake(): void {
    const head = load(this.view, this.index);
    if (head & UNLISTED) wakeUnlisted(this);
    if (head & FRONT) findFront(this, ALWAYS);
  }

  /** Wakes every waiter, or those whose record passes `test`. */
  wakeAll(test?: (state: number, rank: number) => boolean): void {
    const { records } = this;
    const head = load(this.view, this.index);
    if (head & UNLISTED) wakeUnlisted(this);
    if ((head & LISTED) === 0 || records.length === 0) return;
    if (test === undefined) and(this.view, this.index, ~LISTED);
    for (const record of this.list()) {
      if (test === undefined || test(records[record], records[record + RANK])) this.signal(record);
    }
  }
}
