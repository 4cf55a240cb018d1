import { checkCount, checkWait } from '../../sync/support/arguments/checks.js';
import type { AcquireOptions, Lease, PermitSource } from '../../sync/support/arguments/options.js';
import { NO_OPTIONS, readOptions } from '../../sync/support/arguments/read-options.js';
import { TimeoutError } from '../../sync/support/errors/errors.js';
import { now } from '../../sync/support/time/clock.js';
import { waitUntil } from '../limiter/wait-until.js';
import { type Cap, Claim, patience } from './claim.js';
import { RedisLease } from './lease.js';
import { Link, sleep } from './link.js';

/** The scripts pass two values a permit in one Lua call, which takes fewer than 8,000. */
const MAX_WEIGHT = 3900;
/** How often a grant is renewed before it is handed over, if each answer is read late. */
const MAX_RENEWALS = 3;
const ACQUIRE_OPTIONS = ['weight', 'timeout', 'signal'];

/** Polls Redis for permits, on behalf of one request at a time. */
export class RedisSource implements PermitSource {
  readonly #cap: Cap;
  readonly #retryInterval: number;
  readonly #link: Link;

  constructor(cap: Cap, retryInterval: number) {
    this.#cap = cap;
    this.#retryInterval = retryInterval;
    this.#link = new Link(`permits of ${JSON.stringify(cap.key)}`, patience(cap));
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

    let polling: Promise<Lease | undefined> | undefined;
    const poll = (ended: AbortSignal): Promise<Lease | undefined> => {
      polling = timeout === 0 ? this.#attempt(claim) : this.#poll(claim, ended);
      return polling;
    };
    try {
      const lease = await this.#link.inTurn(poll, timeout, timedOut, signal);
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
    const undo = (isLate: boolean): void => void (isLate ? claim.drop() : claim.abandon());
    for (let renewals = 0; ; renewals++) {
      const sentAt = now();
      if (!(await this.#link.ask(() => (renewals === 0 ? claim.take() : claim.renew()), undo))) return undefined;
      // A busy thread reads a grant late, when little is left of its lease.
      if (now() - sentAt <= patience(this.#cap) || renewals === MAX_RENEWALS) return new RedisLease(claim, sentAt);
    }
  }
}
