import { load } from '../support/atomics.js';
import { bellOf } from '../threads/waiter-records.js';
import type { Line } from './queue.js';
import type { Subject } from './timed-out.js';
import type { Need, Parking, ParkingSpot } from './waiter.js';

/** The ms between two looks at a line that cannot ring the bell: it has another thread table, or no record to spare. */
const LOOK_AGAIN = 2;

/** What a timeout says of a wait in all of `lines`. */
export function subjectOfAll(lines: Line[]): Subject {
  const subjects = lines.map((line) => line.subject());
  const labels = subjects.flatMap(({ label }) => label || []);
  const holders = new Map<number, Subject['holders'][number]>();
  for (const holder of subjects.flatMap((subject) => subject.holders)) {
    holders.set(holder.threadId, { ...holder, count: holder.count + (holders.get(holder.threadId)?.count ?? 0) });
  }
  return {
    label: labels.slice(0, 8).join(', ') + (labels.length > 8 ? ` and ${labels.length - 8} more` : ''),
    part: '',
    holders: [...holders.values()],
    isLocal: subjects.every(({ isLocal }) => isLocal),
  };
}

/**
 * One blocked wait in several lines at once. The thread has a record in each, like any waiter there, but it can only
 * sleep on one word. That is its bell, which rings whenever one of those records is woken.
 */
export class AnyLine implements ParkingSpot, Parking {
  readonly key: string = '';
  readonly view: Int32Array;
  readonly index: number;
  readonly hasNews: boolean = true;
  readonly #lines: Line[];
  readonly #places: (Parking | undefined)[] = [];

  constructor(lines: Line[]) {
    const { threads } = lines[0];
    this.#lines = lines;
    this.view = threads.waitList as Int32Array;
    this.index = bellOf(threads.me());
  }

  park(need: Need): Parking {
    for (const line of this.#lines) this.#places.push(line.park(need, true, true));
    return this;
  }

  subject(): Subject {
    return subjectOfAll(this.#lines);
  }

  arm(): number {
    // First, so that a record which is woken after it was armed rings a bell that has been read.
    const seen = load(this.view, this.index);
    for (const place of this.#places) place?.arm();
    return seen;
  }

  rest(need: Need): number {
    let delay = Infinity;
    for (const place of this.#places) {
      if (place !== undefined)
        delay = Math.min(delay, place.rest(need), place.view === this.view ? Infinity : LOOK_AGAIN);
    }
    return delay;
  }

  /** Leaves one line, in which this waiter could otherwise swallow a wake-up that it has no use for. */
  drop(at: number): void {
    const place = this.#places[at];
    this.#places[at] = undefined;
    place?.leave();
  }

  leave(): void {
    for (const at of this.#places.keys()) this.drop(at);
  }
}
