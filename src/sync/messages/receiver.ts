import type { Region } from '../threads/region.js';
import { LAYOUT } from '../threads/this-thread.js';
import { END, type Step } from '../waiting/iterate.js';
import { Queue } from '../waiting/queue.js';
import { PENDING } from '../waiting/waiter.js';
import type { Ending } from './ending.js';
import { fromMessage, inbox } from './message.js';
import { DRAINED, EMPTY, type MessageRing } from './message-ring.js';
import { hashOfId } from './rotation.js';
import type { Senders } from './senders.js';

/** Where a channel's handle has its receiver, for `select`. Every copy of the library with this layout shares it. */
export const RECEIVER: unique symbol = /* @__PURE__ */ Symbol.for(`threadgate.receiver.v${LAYOUT}`);

/** A blocking form tries again after each of these pauses, in which a batch can build up, before it sleeps. */
const PAUSES = [400, 400, 400, 400];

/** Spins on `attempt` ahead of a wait in `queue`, unless others have found that waiting there takes long. */
export function retry<T>(queue: Queue, timeout: number, failure: T, attempt: () => T): T {
  return timeout > 0 && !queue.hasSleepers ? queue.retries.run(PAUSES, failure, attempt) : failure;
}

/** The receiving end of a channel, without any waiting. */
export class Receiver<T> {
  readonly queue: Queue;
  readonly senders: Senders | undefined;
  /** These two stand for the channel in a `select`'s list. */
  readonly hash: number;
  readonly check: number;
  readonly #ring: MessageRing;
  readonly #room: Queue;
  readonly #ending: Ending;

  /** Its queue is at `index`, and `room` is where senders wait. */
  constructor(region: Region, index: number, ring: MessageRing, room: Queue, ending: Ending, senders?: Senders) {
    this.queue = new Queue(region, index, () => ring.size > 0 || ring.isClosed || senders?.hasNews === true);
    this.senders = senders;
    this.hash = hashOfId(region.descriptor.id, 1);
    this.check = hashOfId(region.descriptor.id, 2);
    this.#ring = ring;
    this.#room = room;
    this.#ending = ending;
  }

  /** A cheap guess at whether `pop` would give a message or throw. */
  get looksReady(): boolean {
    const state = this.#ring.glance();
    if (state === EMPTY) return this.senders?.hasNews === true;
    return state !== DRAINED || this.#ending.isFailure;
  }

  /** Gives END after the last message of a closed channel, and throws after that of a failed one. */
  pop(): Step<T> {
    const length = this.#ring.pop(inbox);
    if (length < 0) return this.#popNothing(length);
    this.#room.wake();
    return fromMessage(length, this.#ring.number) as T;
  }

  #popNothing(state: number): Step<T> {
    if (state === EMPTY && this.senders !== undefined) {
      this.senders.settle();
      if (this.#ring.isClosed) return this.pop();
    }
    if (state !== DRAINED || !this.#ending.isKnown) return PENDING;
    if (this.#ending.isFailure) throw this.#ending.error();
    return END;
  }
}
