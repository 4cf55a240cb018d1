import { offAbort, onAbort } from '../../sync/support/abort.js';
import { checkCount, checkWait } from '../../sync/support/checks.js';
import { after, now } from '../../sync/support/clock.js';
import { TimeoutError } from '../../sync/support/errors.js';
import type { AcquireOptions, Lease, PermitSource } from '../../sync/support/options.js';
import { NO_OPTIONS, readOptions } from '../../sync/support/read-options.js';
import { isError } from '../../sync/support/realms.js';
import { nextTurn } from '../../sync/support/timers.node.js';
import { afterUserTime } from '../../sync/support/user-clock.js';
import { createLimiter } from '../limiter/create.js';
import { waitUntil } from '../limiter/wait-until.js';
import { answerOf, type Cap, Claim, patience } from './claim.js';
import { RedisUnavailableError } from './errors.js';
import { RedisLease } from './lease.js';

/** The scripts pass two values a permit in one Lua call, which takes fewer than 8,000. */
const MAX_WEIGHT = 3900;
/** How often a grant is renewed before it is handed over, if each answer is read late. */
const MAX_RENEWALS = 3;
const ACQUIRE_OPTIONS = ['weight', 'timeout', 'signal'];

/** Throws the reason of `signal` as soon as it aborts. */
async function sleep(delay: number, signal: AbortSignal): Promise<void> {
  signal.throwIfAborted();
  await new Promise<void>((resolve) => {
    const wake = (): void => {
      cancel();
      offAbort(signal, wake);
      resolve();
    };
    const cancel = after(delay, wake);
    onAbort(signal, wake);
  });
  signal.throwIfAborted();
}

/** Polls Redis for permits, on behalf of one request at a time. */
export class RedisSource implements PermitSource {
  readonly #cap: Cap;
  readonly #retryInterval: number;
  /** Keeps requests in order, and the load on Redis the same however many wait. */
  readonly #line = createLimiter(1);
  /** Until then requests fail unsent. Otherwise a long queue would sit out the same outage once for each task. */
  #silentUntil = 0;

  constructor(cap: Cap, retryInterval: number) {
    this.#cap = cap;
    this.#retryInterval = retryInterval;
  }

  async acquire(given?: AcquireOptions): Promise<Lease> {
    const options = readOptions(given, 'permits.acquire', ACQUIRE_OPTIONS);
    const timeout = checkWait(options);
    const { weight = 1, signal } = options ?? NO_OPTIONS;
    const claim = new Claim(this.#cap, checkCount('weight', weight, 1, Math.min(this.#cap.count, MAX_WEIGHT)));
    // Made here, so that it has the caller's frames.
    const timedOut =
      timeout < Infinity &&
      new TimeoutError(`No permits of ${JSON.stringify(this.#cap.key)} were granted within ${timeout} ms`);

    // Rejects the caller at once, while a command that is already on its way runs to its end.
    const ended = new AbortController();
    const abort = (): void => ended.abort(signal?.reason);
    const cancelTimer =
      timeout > 0 && timeout < Infinity ? afterUserTime(timeout, () => ended.abort(timedOut)) : undefined;
    if (signal !== undefined) onAbort(signal, abort);
    let polling: Promise<Lease | undefined> | undefined;
    try {
      // A single try has no turn to wait for.
      const line = timeout === 0 ? createLimiter(1) : this.#line;
      const poll = (): typeof polling => {
        polling = timeout === 0 ? this.#attempt(claim) : this.#poll(claim, ended.signal);
        return polling;
      };
      const lease = await line.run(poll, { signal: ended.signal });
      if (lease === undefined) throw timedOut;
      return lease;
    } catch (error) {
      // A grant that crossed with the abort or the timeout has no owner.
      const givingBack = polling?.then(
        (lease) => lease?.release(),
        () => claim.abandoned,
      );
      if (givingBack !== undefined) waitUntil(signal, givingBack);
      throw error;
    } finally {
      cancelTimer?.();
      if (signal !== undefined) offAbort(signal, abort);
    }
  }

  async #poll(claim: Claim, signal: AbortSignal): Promise<Lease> {
    for (;;) {
      const lease = await this.#attempt(claim);
      if (lease !== undefined) return lease;
      // The jitter keeps processes from polling in step, where the same one would always win.
      await sleep(this.#retryInterval * (0.5 + Math.random()), signal);
    }
  }

  async #attempt(claim: Claim): Promise<Lease | undefined> {
    if (now() < this.#silentUntil) throw await this.#unavailable(this.#silence);
    for (let renewals = 0; ; renewals++) {
      const sentAt = now();
      if (!(await this.#answer(claim, renewals === 0 ? claim.take() : claim.renew()))) return undefined;
      // A busy thread reads a grant late, when little is left of its lease.
      if (now() - sentAt <= patience(this.#cap) || renewals === MAX_RENEWALS) return new RedisLease(claim, sentAt);
    }
  }

  async #answer(claim: Claim, command: Promise<boolean>): Promise<boolean> {
    let taken: boolean | undefined;
    try {
      taken = await answerOf(command, this.#cap);
    } catch (cause) {
      // The script may have run before the connection broke.
      claim.abandon();
      throw await this.#unavailable(isError(cause) ? cause.message : String(cause), { cause });
    }
    if (taken !== undefined) return taken;

    this.#silentUntil = now() + patience(this.#cap);
    const cleanUp = (): void => {
      this.#silentUntil = 0;
      void claim.drop();
    };
    command.then(cleanUp, cleanUp);
    // This one is ahead of a `quit` that comes before the answer.
    claim.abandon();
    throw await this.#unavailable(this.#silence);
  }

  get #silence(): string {
    return `no answer within ${patience(this.#cap)} ms`;
  }

  /** Takes a turn of the event loop, so that a caller who retries at once cannot keep the client from reconnecting. */
  async #unavailable(why: string, options?: ErrorOptions): Promise<RedisUnavailableError> {
    await new Promise<void>(nextTurn);
    const message = `Redis could not be asked for permits of ${JSON.stringify(this.#cap.key)}: ${why}`;
    return new RedisUnavailableError(message, options);
  }
}
