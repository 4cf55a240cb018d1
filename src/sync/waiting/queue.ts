// Who sleeps on a primitive, and who owes them a wake-up. "Why no wake-up is lost" in docs/architecture.md argues that
// the two halves below, Line for wakers and Place for sleepers, fit together.

import { add, and, compareExchange, load, notifyAll, or } from '../support/atomics.js';
import { afterUnlessIdle } from '../support/clock.js';
import { GRACE, stamp, untilPatrol } from '../support/stamp.js';
import type { Region } from '../threads/region.js';
import { subjectOf } from '../threads/status.js';
import { thisThread } from '../threads/this-thread.js';
import type { Threads } from '../threads/thread-table.js';
import { BLOCKED, drawKey, LOOKOUTS, NOBODY, type Offer, RINGS, Roster } from '../threads/waiter-records.js';
import type { Subject } from './timed-out.js';
import type { Need, Parking, ParkingSpot } from './waiter.js';

// A line's first word. Waiters set its bits, and wakers clear them.
/** Somebody may be asleep on a record of the wait list. */
const LISTED = 1;
/** Somebody may be asleep on this very word, for want of a record. All of those are woken at every change. */
const UNLISTED = 2;
/** Somebody may be dozing. */
const DOZERS = 4;
/** A thread without the table uses this primitive. It could wake no record, so from now on nobody takes one. */
const OUTSIDERS = 8;
/** The bits from here up count the wake-ups of the unlisted. */
const WAKE_UP = 16;
/** The second word: the line's key in the wait list, or 0 until somebody waits. */
const KEY = 1;
export const LINE_WORDS = 2;

/** How many async waiters of other threads are woken for one turn, since the first one's thread may be busy. */
const ASYNC_WAKE_UPS = 2;
/** Nobody dozes while the line has fewer lookouts than this. */
const MIN_LOOKOUTS = 2;
/** In a line up to this long nobody skips a patrol. In a longer one, all together make about so many in a period. */
const PATROLS = 12;
/** The most periods between a dozer's patrols. */
const LONGEST_DOZE = 64;

/** Says whom a primitive could serve now, or undefined if nobody. It must not change the primitive's state. */
export type Supply = () => Offer | undefined;

/** An offer that meets every want. */
export const ANY: Offer = { level: 0x7fff_ffff, reach: 0x7fff_ffff, until: 0 };

/** The threads that wait for one thing. With a supply they compete for it; without, each change is for all of them. */
export class Line implements ParkingSpot {
  /** That of this thread's async queue for the line. A map sets it, since its lines serve one key after another. */
  key: string;
  readonly view: Int32Array;
  readonly index: number;
  readonly threads: Threads;
  /** Whether a death can matter to every waiter, although the supply does not show it. */
  hearsOfDeaths: boolean;
  readonly #region: Region;
  readonly #supply: Supply | undefined;
  #roster: Roster | undefined;
  /** The blocked waiter that was last found to be next, and when it began to wait. That often spares a survey. */
  #next = NOBODY;
  #nextSince = 0;
  /** The async waiters whose answer a timer of this thread is going to check. */
  #unanswered: number[] | undefined;
  /** The record of the claimant that this thread woke last. The same timer checks its answer. */
  #claimant = NOBODY;

  constructor(region: Region, index: number, supply?: Supply) {
    this.key = `${region.descriptor.id}/${index}`;
    this.view = region.words;
    this.index = index;
    this.threads = region.threads;
    this.hearsOfDeaths = supply === undefined;
    this.#region = region;
    this.#supply = supply;
    if (region.threads.waitList === undefined) this.admitOutsiders();
  }

  admitOutsiders(): void {
    or(this.view, this.index, OUTSIDERS);
  }

  /** A hint that somebody is asleep, and so has found that waiting here takes long. */
  get hasSleepers(): boolean {
    return (load(this.view, this.index) & (LISTED | UNLISTED)) !== 0;
  }

  get hasDozers(): boolean {
    return (load(this.view, this.index) & DOZERS) !== 0;
  }

  /** Whether nobody has a place, asleep or not. A waiter without a record counts until it is woken. */
  get isEmpty(): boolean {
    return (load(this.view, this.index) & UNLISTED) === 0 && (this.#currentRoster()?.records().length ?? 0) === 0;
  }

  /** The ids of the threads that have a record, whether asleep or not. */
  waiting(): number[] {
    // It orders the scan.
    load(this.view, this.index);
    return this.#currentRoster()?.owners() ?? [];
  }

  subject(): Subject {
    return subjectOf(this.#region);
  }

  /** With `rings`, a blocked waiter that gets a record is woken through its bell. */
  park(need: Need, blocks: boolean, rings = false): Parking {
    const { view, index, threads } = this;
    const { waitList } = threads;
    const mayEnlist = waitList !== undefined && (load(view, index) & OUTSIDERS) === 0 && threads.hasJoined();
    if (mayEnlist && load(view, index + KEY) === 0) compareExchange(view, index + KEY, 0, drawKey(waitList));
    return new Place(
      this,
      mayEnlist ? this.#currentRoster() : undefined,
      need,
      (blocks ? BLOCKED : 0) | (rings ? RINGS : 0),
    );
  }

  /** Call after every change that may let a waiter through. */
  wake(): void {
    const word = load(this.view, this.index);
    if (word & (LISTED | UNLISTED)) this.#wakeSleepers(word);
  }

  /** Wakes everybody whose want passes `test`, whatever the supply says. */
  wakeEach(test?: (want: number) => boolean): void {
    if (load(this.view, this.index) & UNLISTED) this.#wakeUnlisted();
    const roster = this.#currentRoster();
    if (roster !== undefined) this.wakeRecords(roster, roster.sleepers(test));
  }

  /** Sees to it that `owner`, a thread id with or without BLOCKED, looks again. Returns whether it has a record. */
  wakeOwner(owner: number, time: number): boolean {
    if (load(this.view, this.index) & UNLISTED) this.#wakeUnlisted();
    const roster = this.#currentRoster();
    const record = roster?.find(owner) ?? NOBODY;
    if (roster !== undefined && record !== NOBODY) this.#wakeRecord(roster, record, time);
    this.#claimant = record;
    return record !== NOBODY;
  }

  wakeRecords(roster: Roster, records: number[]): void {
    for (const record of records) this.#wakeRecord(roster, record, stamp());
  }

  /**
   * Wakes the oldest who can go, and goes on until a blocked waiter or `asyncCount` async ones are on their way. `own`
   * is the caller's record.
   */
  call(roster: Roster, own: number, asyncCount = ASYNC_WAKE_UPS): void {
    if (this.#next !== NOBODY && roster.isComing(this.#next)) return;
    const woken: number[] = [];
    for (let offer = this.#supply?.(); offer !== undefined; offer = this.#supply?.()) {
      const time = stamp();
      if (offer.until === 0 && roster.wakeAgain(this.#next, this.#nextSince, offer.level, time)) return;
      const survey = roster.survey(offer, this.threads.id, time);
      const { oldest, oldestBlocked, passedOver, comingAsync } = survey;
      if (survey.asleep === 0) {
        if (this.#disarm(roster)) return;
        continue;
      }
      // It cannot go, but it must get the chance to claim a turn.
      if (passedOver !== NOBODY && passedOver !== own) this.#wakeRecord(roster, passedOver, time);
      this.#next = survey.comingBlocked;
      this.#nextSince = 0;
      if (this.#next !== NOBODY || oldest === NOBODY) return;
      if (comingAsync >= asyncCount && oldestBlocked === NOBODY) break;

      // Of the async waiters, the newest is the one whose thread was last known not to be busy.
      const nextAsync = woken.length === 0 ? oldest : survey.newest;
      const next = comingAsync > 0 && oldestBlocked !== NOBODY ? oldestBlocked : nextAsync;
      const owner = this.#wakeRecord(roster, next, time);
      if (survey.asleep === 1) {
        if (this.#disarm(roster)) return;
        continue;
      }
      if (owner & BLOCKED) {
        this.#next = next;
        if (next === oldest && passedOver === NOBODY) this.#nextSince = survey.oldestSince;
        return;
      }
      if (owner === 0) continue;
      if (survey.able === 1) return;
      woken.push(next);
      if (owner !== this.threads.id && comingAsync + 1 >= asyncCount && oldestBlocked === NOBODY) break;
    }
    if (woken.length > 0) this.#followUp(roster, woken, asyncCount);
  }

  /** Undefined if there can be no record for this thread to wake. The key changes if the user zeroes a placed lock. */
  #currentRoster(): Roster | undefined {
    // A waiter reads the key atomically before it arms, so the caller's step on the line's word orders this.
    const key = this.view[this.index + KEY];
    if (key !== this.#roster?.key) {
      const { waitList } = this.threads;
      this.#roster = key === 0 || waitList === undefined ? undefined : new Roster(waitList, key);
    }
    return this.#roster;
  }

  #wakeSleepers(word: number): void {
    if (word & UNLISTED) this.#wakeUnlisted();
    const roster = word & LISTED ? this.#currentRoster() : undefined;
    if (roster === undefined) return;
    if (this.#supply !== undefined) this.call(roster, NOBODY);
    else and(this.view, this.index, ~LISTED);
    // An outsider may hold what they wait for, and could not wake them.
    if (this.#supply === undefined || load(this.view, this.index) & OUTSIDERS)
      this.wakeRecords(roster, roster.sleepers());
  }

  #wakeUnlisted(): void {
    const { view, index } = this;
    // Whoever clears the bit owes the notify.
    if ((and(view, index, ~UNLISTED) & UNLISTED) === 0) return;
    add(view, index, WAKE_UP);
    notifyAll(view, index);
    thisThread.queues.get(this.key)?.wake();
  }

  #wakeRecord(roster: Roster, record: number, time: number): number {
    const owner = roster.wake(record, time);
    // Our own async waiters need not wait for the event loop to deliver the notify.
    if (owner !== 0 && owner === this.threads.id) thisThread.queues.get(this.key)?.wake();
    return owner;
  }

  /**
   * Clears LISTED. Returns false, with the bit set again, if somebody has gone to sleep since the survey. The caller must
   * then start its call anew, because other wakers did nothing while the bit was clear.
   */
  #disarm(roster: Roster): boolean {
    and(this.view, this.index, ~LISTED);
    if (roster.sleepers().length === 0) return true;
    or(this.view, this.index, LISTED);
    return false;
  }

  /**
   * If none of `woken` answers within its grace, wakes twice as many. So it does if the claimant stays silent, because
   * those that answered have yielded to it and may be busy by now. This only works if our event loop turns.
   */
  #followUp(roster: Roster, woken: number[], asyncCount: number): void {
    const hasTimer = this.#unanswered !== undefined;
    this.#unanswered = woken;
    if (hasTimer) return;
    afterUnlessIdle(GRACE + 1, () => {
      const latest = this.#unanswered as number[];
      this.#unanswered = undefined;
      const silent = latest.every((record) => roster.isWoken(record)) ? latest[0] : this.#claimant;
      if (silent === NOBODY || !roster.isWoken(silent)) return;
      // The timer may be from before it was woken, and then it still has time.
      if (roster.isInGrace(silent)) return this.#followUp(roster, latest, asyncCount);
      this.#claimant = NOBODY;
      if (load(this.view, this.index) & LISTED) this.call(roster, NOBODY, 2 * asyncCount);
    });
  }
}

/** One thread's place in a line: a record in the wait list, or else the line's own word. */
class Place implements Parking {
  view: Int32Array;
  index: number;
  hasNews = true;
  readonly #line: Line;
  /** Undefined without a record. */
  #roster: Roster | undefined;
  /** The record's state while it is asleep. */
  readonly #owner: number;
  #want: number;
  #since: number;
  /** The line's word at the last `arm`, or 0. */
  #seen = 0;
  #deaths: number;
  #dozes = false;

  constructor(line: Line, roster: Roster | undefined, need: Need, flags: number) {
    need.since ||= stamp();
    this.#line = line;
    this.#owner = line.threads.id | flags;
    this.#want = need.want;
    this.#since = need.since;
    this.#deaths = line.threads.knownDeaths;
    this.view = line.view;
    this.index = line.index;
    if (roster !== undefined) this.#enlist(roster);
  }

  arm(): number {
    const line = this.#line;
    const roster = this.#roster;
    const seenBefore = this.#seen;
    if (roster === undefined) {
      this.#seen = or(line.view, line.index, UNLISTED) | UNLISTED;
      this.hasNews = this.#seen !== seenBefore;
      return this.#seen;
    }
    this.hasNews = roster.reset(this.index);
    // One that has been woken is near the front, or is needed as a lookout.
    const mayDoze = !this.hasNews || seenBefore === 0;
    const state = this.index - roster.start < LOOKOUTS ? this.#owner : this.#decideOnDozing(roster, mayDoze);
    this.#seen = or(line.view, line.index, LISTED) | LISTED;
    if ((this.#seen & OUTSIDERS) === 0) return state;
    this.#dropRecord(roster);
    line.wakeEach();
    return this.arm();
  }

  rest(need: Need): number {
    const roster = this.#roster;
    const line = this.#line;
    if (roster === undefined) return untilPatrol();
    if (need.want !== this.#want || need.since !== this.#since) {
      const hasNewWant = need.want !== this.#want;
      this.#want = need.want;
      this.#since = need.since ||= stamp();
      roster.describe(this.index, need.want, need.since);
      // A waker may have judged by the old want.
      if (hasNewWant) return 0;
    }
    // A wake-up that would have served another may have stopped at this waiter.
    if (!need.speaksForAll) line.call(roster, this.index);
    this.#lookAfterOthers(roster);
    if (!this.#dozes) return untilPatrol();
    // A newcomer took the first free record, so its place is the least that the line's length can be.
    const place = this.index - roster.start;
    const length = this.hasNews ? place + 1 : roster.records().length;
    return untilPatrol(Math.min(Math.ceil((length / PATROLS) ** 2), LONGEST_DOZE), place);
  }

  leave(): void {
    const roster = this.#roster;
    const line = this.#line;
    if (roster === undefined) return;
    roster.delist(this.index);
    const word = load(line.view, line.index);
    if (word & LISTED) line.call(roster, NOBODY);
    this.#lookAfterOthers(roster);
    if (word & DOZERS && this.index - roster.start < LOOKOUTS && roster.lookouts().count < MIN_LOOKOUTS) {
      // The furthest down the line are likely to stay longest.
      this.#wakeDozers(roster, MIN_LOOKOUTS);
    }
  }

  #enlist(roster: Roster): void {
    const record = roster.enlist(this.#owner, this.#want, this.#since);
    if (record === NOBODY) return;
    this.#roster = roster;
    this.view = roster.words;
    this.index = record;
  }

  #dropRecord(roster: Roster): void {
    // This ends a native async wait on the record.
    notifyAll(this.view, this.index);
    roster.delist(this.index);
    this.#roster = undefined;
    this.view = this.#line.view;
    this.index = this.#line.index;
  }

  /** Returns the state to sleep on. It dozes first and counts then, so that a lookout who leaves meanwhile sees it. */
  #decideOnDozing(roster: Roster, mayDoze: boolean): number {
    const line = this.#line;
    const state = mayDoze ? roster.setDozing(this.index, this.#owner, true) : this.#owner;
    if (mayDoze) or(line.view, line.index, DOZERS);
    const { count, hasRoom } = roster.lookouts();
    this.#dozes = mayDoze && count >= MIN_LOOKOUTS;
    if (this.#dozes && this.#owner & BLOCKED) line.threads.noteDozing(this.index);
    if (count >= MIN_LOOKOUTS) return state;
    const old = this.index;
    if (hasRoom) this.#enlist(roster);
    if (this.index === old) return roster.setDozing(old, this.#owner, false);
    // It has become a lookout. A wake-up for its old record is not lost, since an attempt follows.
    notifyAll(roster.words, old);
    roster.delist(old);
    this.hasNews = roster.reset(this.index);
    return this.#owner;
  }

  #lookAfterOthers(roster: Roster): void {
    const line = this.#line;
    const word = load(line.view, line.index);
    if ((word & (DOZERS | OUTSIDERS)) === 0) return;
    // An outsider may hold what they wait for, and could not wake them.
    if (word & OUTSIDERS) line.wakeEach();
    // A dead thread may have been a lookout, or have owed the dozers a wake-up.
    const deaths = this.#dozes || this.hasNews ? line.threads.knownDeaths : line.threads.deaths();
    if (deaths !== this.#deaths) this.#wakeDozers(roster, line.hearsOfDeaths ? Infinity : MIN_LOOKOUTS);
    this.#deaths = deaths;
  }

  #wakeDozers(roster: Roster, count: number): void {
    const line = this.#line;
    and(line.view, line.index, ~DOZERS);
    const dozers = roster.dozers();
    if (dozers.length > count) or(line.view, line.index, DOZERS);
    line.wakeRecords(roster, dozers.slice(-count));
  }
}
