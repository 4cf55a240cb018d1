import { load } from '../support/memory/atomics.js';
import type { Subject } from '../threads/status.js';
import { wordOfThread } from '../threads/waiter-records.js';
import type { Queue } from './queue.js';
import type { Place, Waiter, WaitTarget } from './waiter.js';

/** The ms between two looks at a queue that cannot wake this thread: it has another thread table, or no record to spare. */
const LOOK_AGAIN = 2;

/** What a timeout says of a wait in all of `queues`. */
export function subjectOfAll(queues: Queue[]): Subject {
  const subjects = queues.map((queue) => queue.subject());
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

/** One blocked wait in several queues at once. The thread has a place in each, and all of them wake its one word. */
export class AnyQueue implements WaitTarget, Place {
  readonly id: string = '';
  readonly view: Int32Array;
  readonly index: number;
  readonly wasWoken: boolean = true;
  readonly isFront: boolean = false;
  readonly #queues: Queue[];
  #places: (Place | undefined)[] = [];

  constructor(queues: Queue[]) {
    this.#queues = queues;
    this.view = queues[0].records;
    this.index = wordOfThread(queues[0].threads.me());
  }

  join(waiter: Waiter): Place {
    this.#places = this.#queues.map((queue) => queue.join(waiter, true));
    return this;
  }

  subject(): Subject {
    return subjectOfAll(this.#queues);
  }

  prepare(): number {
    // First, so that a record which is woken after it was prepared changes a word that has been read.
    const seen = load(this.view, this.index);
    for (const place of this.#places) place?.prepare();
    return seen;
  }

  beforeSleep(waiter: Waiter): number {
    let delay = Infinity;
    for (const place of this.#places) {
      if (place === undefined) continue;
      delay = Math.min(delay, place.beforeSleep(waiter), place.view === this.view ? Infinity : LOOK_AGAIN);
    }
    return delay;
  }

  /** Leaves one queue, in which this waiter could otherwise swallow a wake-up that it has no use for. */
  drop(at: number): void {
    const place = this.#places[at];
    this.#places[at] = undefined;
    place?.leave();
  }

  leave(): void {
    for (const at of this.#places.keys()) this.drop(at);
  }
}
