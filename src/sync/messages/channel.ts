import { type KeepBuffers, readKeepBuffers } from '../codec/node-buffers.js';
import { RawMutex } from '../locks/raw-mutex.js';
import { checkCount, checkNaming, wrongType } from '../support/arguments/checks.js';
import type { Blocking, PrimitiveOptions, SyncWaitOptions, WaitOptions } from '../support/arguments/options.js';
import { readOptions } from '../support/arguments/read-options.js';
import { PLAIN_WAIT, readWait, SYNC_WAIT, WAIT, type Wait, warnOfOptions } from '../support/arguments/wait-options.js';
import type { Entry } from '../support/errors/call-site.js';
import { load, wait } from '../support/memory/atomics.js';
import { padded } from '../support/memory/bytes.js';
import { createTicket, type Ticket } from '../support/releasing/ticket.js';
import { now } from '../support/time/clock.js';
import { LEDGER_WORDS } from '../threads/ledger.js';
import { handleOf, publish } from '../threads/primitive.js';
import { createRegion, type Region } from '../threads/region.js';
import { END, iterate, type Step } from '../waiting/iterate.js';
import { hasLocalWaiters, waitBlocking, waitQueued } from '../waiting/wait.js';
import { COMPETES, PENDING, TAKES, Waiter } from '../waiting/waiter.js';
import { Ending } from './ending.js';
import { type Message, ownCopy, toMessage } from './message.js';
import { MessageRing, powerOfTwo, type RingSize } from './message-ring.js';
import { RECEIVER, Receiver, retry } from './receiver.js';
import { Senders } from './senders.js';

const MAX_CAPACITY = 16_000_000;
const MAX_MESSAGE_BYTES = 0x4000_0000;
const DEFAULT_MAX_BYTES = 0x40_0000;

// Words, spread over cache lines by who writes them.
/** Senders take turns under this lock. Its poison is ignored: the ring needs no repair. */
const SEND_LOCK = 0;
/** Senders sleep here, for the lock and for room alike. */
const SENDERS = 32;
const RECEIVERS = 48;
/** After the ring comes why the channel ended, and last the ledger of its tickets if it has any. */
const RING_OFFSET = 256;

/** A `trySend` that finds room, and the lock taken, naps for twice as many ms each time, and for so many in all. */
const FIRST_NAP = 0.01;
const TRY_PATIENCE = 20;

/** Options of a {@link Channel}. */
export interface ChannelOptions extends PrimitiveOptions {
  /** How many messages can wait in the channel, from 1 to 16,000,000. A sender waits while it is full. */
  capacity: number;
  /**
   * The most bytes that one message may take once encoded, up to 1 GiB. Default: 4 MiB. All waiting messages together get at
   * most about 4 MiB, or this many bytes if that is more. So with large messages a sender may wait before `capacity` is reached.
   */
  maxBytes?: number | undefined;
  /**
   * The number of producers, each of which takes a ticket with `enter()`. The channel closes when all the tickets have been
   * released, and fails if a producer's thread dies, so that consumers do not wait for ever. Default: no tickets.
   */
  senders?: number | undefined;
  /**
   * With `true`, a `Buffer` in a message is received as a `Buffer`. Otherwise it is received as a `Uint8Array`, and if the
   * option is left out, sending one warns once.
   */
  keepBuffers?: boolean | undefined;
}

interface Settings extends RingSize {
  maxBytes: number;
  /** 0 for a channel without tickets. */
  senders: number;
  keepBuffers: KeepBuffers;
}

function plan(given: ChannelOptions): Region<Settings> {
  const options = readOptions(given, 'new Channel', [
    'capacity',
    'maxBytes',
    'senders',
    'keepBuffers',
    'name',
    'trace',
  ]);
  if (typeof options !== 'object' || options === null) throw wrongType('options', 'an object with a capacity', options);
  const capacity = checkCount('capacity', options.capacity, 1, MAX_CAPACITY);
  const maxBytes = checkCount('maxBytes', options.maxBytes ?? DEFAULT_MAX_BYTES, 1, MAX_MESSAGE_BYTES);
  const ringBytes = powerOfTwo(Math.max(padded(maxBytes), Math.min(capacity * padded(maxBytes), DEFAULT_MAX_BYTES)));
  const senders = options.senders === undefined ? 0 : checkCount('senders', options.senders, 1);
  const keepBuffers = readKeepBuffers(options.keepBuffers, 'new Channel');
  const settings = { capacity, maxBytes, ringBytes, senders, keepBuffers };
  const rest = Ending.byteLength(maxBytes) + (senders > 0 ? LEDGER_WORDS * 4 : 0);
  return createRegion('Channel', RING_OFFSET + MessageRing.byteLength(settings) + rest, settings, checkNaming(options));
}

/** What one thread can do with a {@link Channel}. */
class ChannelHandle<T> implements AsyncIterable<T>, Iterable<T> {
  readonly #ring: MessageRing;
  readonly #lock: RawMutex;
  readonly #receiver: Receiver<T>;
  readonly #ending: Ending;
  readonly #senders: Senders | undefined;
  readonly #maxBytes: number;
  readonly #keepBuffers: KeepBuffers;

  /** @internal */
  constructor(region: Region) {
    const settings = region.descriptor.settings as Settings;
    const ring = new MessageRing(region.descriptor.buffer, RING_OFFSET, settings);
    this.#ring = ring;
    this.#lock = new RawMutex(
      region,
      SEND_LOCK,
      SENDERS,
      () => ring.isClosed || ring.room >= 0 || this.#senders?.hasNews === true,
    );
    this.#ending = new Ending(region, RING_OFFSET + MessageRing.byteLength(settings), settings.maxBytes);
    if (settings.senders > 0)
      this.#senders = new Senders(region, settings.senders, (hasDied) => this.#endWithSenders(hasDied));
    this.#receiver = new Receiver(region, RECEIVERS, ring, this.#lock.queue, this.#ending, this.#senders);
    this.#maxBytes = settings.maxBytes;
    this.#keepBuffers = settings.keepBuffers;
    Object.defineProperty(this, RECEIVER, { value: this.#receiver });
    publish(this, region, {
      held: () => this.#senders?.held() ?? new Map(),
      waiting: () => [...this.#receiver.queue.waiting(), ...this.#lock.queue.waiting()],
      counts: () => {
        const sendersToCome = this.#senders?.settle() ?? 0;
        const { size, isClosed } = ring;
        return {
          size,
          capacity: settings.capacity,
          isClosed,
          isFailed: isClosed && this.#ending.isFailure,
          sendersToCome,
        };
      },
    });
  }

  /** How many messages are waiting right now. */
  get size(): number {
    return this.#ring.size;
  }

  /**
   * Sends a copy of `value` as it is now. While the channel is full, it waits without blocking the thread. It rejects with
   * `ClosedError` if the channel is closed, and with a `TypeError` for a value that is not data, such as a class instance.
   */
  send(value: T, options?: WaitOptions): Promise<void> {
    try {
      const { timeout, signal, entry } = readWait(options, 'Channel.send', WAIT, this.send);
      const message = toMessage(value, this.#maxBytes, this.#keepBuffers);
      const { queue } = this.#lock;
      if (!hasLocalWaiters(queue) && this.#pushNow(message)) return Promise.resolve();
      return waitQueued(queue, this.#sender(ownCopy(message)), 'Channel.send', timeout, signal, entry);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** Sends a copy of `value`, and blocks the thread while the channel is full. Throws `ClosedError` if it is closed. */
  sendSync(value: T, options?: Blocking<SyncWaitOptions>): void {
    const limits = readWait(options, 'Channel.sendSync', SYNC_WAIT, this.sendSync);
    const message = toMessage(value, this.#maxBytes, this.#keepBuffers);
    if (!this.#pushNow(message)) this.#pushBlocking(message, limits);
  }

  /**
   * Sends a copy of `value` if there is room, and returns whether it did. Throws `ClosedError` if the channel is closed. If
   * another thread is in the middle of a send, it waits up to about 20 ms for that.
   */
  trySend(value: T): boolean;
  trySend(value: T, options?: unknown): boolean {
    warnOfOptions(options, 'Channel.trySend');
    const message = toMessage(value, this.#maxBytes, this.#keepBuffers);
    return this.#pushNow(message) || this.#pushAfterOthers(message);
  }

  /** Waits for the next message without blocking the thread. Rejects with `ClosedError` once the channel is closed and empty. */
  async receive(options?: WaitOptions): Promise<T> {
    const { timeout, signal, entry } = readWait(options, 'Channel.receive', WAIT, this.receive);
    const value = this.#popInTurn();
    return this.#unlessEnd(value === PENDING ? await this.#popLater(timeout, signal, entry) : value);
  }

  /** Blocks the thread until there is a message, and returns it. Throws `ClosedError` once the channel is closed and empty. */
  receiveSync(options?: Blocking<SyncWaitOptions>): T {
    return this.#unlessEnd(this.#popBlocking(readWait(options, 'Channel.receiveSync', SYNC_WAIT, this.receiveSync)));
  }

  /** Returns the next message as `{ value }`, or `undefined` if none is waiting. Throws `ClosedError` once the channel is closed and empty. */
  tryReceive(): { value: T } | undefined;
  tryReceive(options?: unknown): { value: T } | undefined {
    warnOfOptions(options, 'Channel.tryReceive');
    const value = this.#receiver.pop();
    return value === PENDING ? undefined : { value: this.#unlessEnd(value) };
  }

  /** Closes the channel for all threads. Waiting and later sends fail with `ClosedError`. Receivers still get what was sent, and then their loops end. */
  close(): void {
    // A sender that has died came first, even if nobody has looked since.
    this.#senders?.settle();
    this.#ending.endInOrder();
    this.#shut();
  }

  /**
   * Closes the channel with an error. After the last message, receivers get a `ClosedError` whose `cause` is `reason`, and loops throw it.
   * Waiting and later sends get that error at once. On a channel that has been closed or has failed, it does nothing.
   */
  fail(reason: unknown): void {
    this.#senders?.settle();
    this.#ending.endBy(reason, this.#keepBuffers === true);
    this.#shut();
  }

  /**
   * Takes one of the tickets of a channel with `senders`. The channel closes once all have been taken and released,
   * and fails if a thread dies holding one.
   */
  enter(): Ticket {
    const senders = this.#senders;
    if (senders === undefined) throw new TypeError('enter() needs a Channel that was made with the senders option');
    senders.take(() => this.#checkOpen());
    return createTicket(() => senders.release());
  }

  /** Receives until the channel is closed and empty. */
  [Symbol.asyncIterator](): AsyncIterableIterator<T> {
    return iterate(({ signal }) => ({ poll: () => this.#popInTurn(), wait: () => this.#popLater(Infinity, signal) }));
  }

  /** Receives, blocking the thread, until the channel is closed and empty. */
  *[Symbol.iterator](): IterableIterator<T> {
    for (let value = this.#popBlocking(PLAIN_WAIT); value !== END; value = this.#popBlocking(PLAIN_WAIT)) yield value;
  }

  #pushNow(message: Message): boolean {
    if (this.#senders?.hasNews) this.#senders.settle();
    return this.#lock.takeFast() || this.#lock.takeSoon() ? this.#pushLocked(message) : this.#push(message, undefined);
  }

  #pushAfterOthers(message: Message): boolean {
    const { queue } = this.#lock;
    const { view, index } = queue;
    let deadline: number | undefined;
    // The naps also bound the tries of a thread that may not block.
    for (let nap = FIRST_NAP; nap < TRY_PATIENCE && queue.isOpen && this.#ring.hasRoom(message.length); nap *= 2) {
      deadline ??= now() + TRY_PATIENCE;
      const left = deadline - now();
      if (left <= 0) break;
      // The other sender may need this very core to finish.
      wait(view, index, load(view, index), Math.min(nap, left));
      if (this.#pushNow(message)) return true;
    }
    return false;
  }

  #pushBlocking(message: Message, { timeout, signal, entry }: Wait): void {
    if (retry(this.#lock.queue, timeout, false, () => this.#pushNow(message))) return;
    waitBlocking(this.#lock.queue, this.#sender(message), 'Channel.sendSync', timeout, signal, entry);
  }

  #push(message: Message, waiter: Waiter | undefined): boolean {
    // Looking first keeps senders that find no room from waking each other for ever by passing the lock around.
    if (this.#ring.hasRoom(message.length) && this.#lock.take(true, waiter)) {
      if (this.#lock.isPoisoned) this.#lock.clearPoison();
      return this.#pushLocked(message);
    }
    this.#checkOpen();
    return false;
  }

  #pushLocked({ length, bytes, number }: Message): boolean {
    const sent = this.#ring.push(length, bytes, number);
    this.#lock.release();
    if (sent) this.#receiver.queue.wake();
    else this.#checkOpen();
    return sent;
  }

  #sender(message: Message): Waiter<void> {
    return new Waiter(COMPETES, (self) => {
      this.#senders?.settle();
      return this.#push(message, self) ? undefined : PENDING;
    });
  }

  #checkOpen(): void {
    if (this.#ring.isClosed) throw this.#ending.error();
  }

  #endWithSenders(hasDied: boolean): void {
    if (this.#ring.isClosed) return;
    if (hasDied) this.#ending.endByDeath();
    else this.#ending.endInOrder();
    this.#shut();
  }

  #shut(): void {
    this.#ring.close();
    this.#receiver.queue.wakeAll();
    this.#lock.queue.wakeAll();
  }

  #unlessEnd(value: T | typeof END): T {
    if (value === END) throw this.#ending.error();
    return value;
  }

  #popInTurn(): Step<T> {
    return hasLocalWaiters(this.#receiver.queue) ? PENDING : this.#receiver.pop();
  }

  #popLater(timeout: number, signal: AbortSignal | undefined, entry?: Entry): Promise<T | typeof END> {
    return waitQueued(this.#receiver.queue, this.#popper(), 'Channel.receive', timeout, signal, entry);
  }

  #popBlocking(limits: Wait): T | typeof END {
    const value = this.#receiver.pop();
    return value === PENDING ? this.#popSlowly(limits) : value;
  }

  #popSlowly({ timeout, signal, entry }: Wait): T | typeof END {
    const value = retry(this.#receiver.queue, timeout, PENDING, () => this.#receiver.pop());
    return value === PENDING
      ? waitBlocking(this.#receiver.queue, this.#popper(), 'Channel.receiveSync', timeout, signal, entry)
      : value;
  }

  #popper(): Waiter<T | typeof END> {
    return new Waiter(TAKES, () => this.#receiver.pop());
  }
}

/**
 * A bounded queue of messages, for any number of senders and receivers.
 *
 * ```ts
 * const lines = new Channel<string>({ capacity: 100 });
 * await lines.send('hello');
 * for await (const line of lines) console.log(line);
 * ```
 *
 * First in, first out, and each message goes to one receiver, as `structuredClone` would copy it. A send or receive
 * that times out or is aborted has moved nothing. A message half sent by a thread that dies is never delivered; one
 * that a dying thread has received goes with it.
 */
export class Channel<T = unknown> extends ChannelHandle<T> {
  constructor(options: ChannelOptions) {
    super(plan(options));
  }
}

export function openChannel<T>(region: Region): Channel<T> {
  return handleOf(Channel<T>, ChannelHandle<T>, region);
}
