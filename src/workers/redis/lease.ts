import type { Lease } from '../../sync/support/arguments/options.js';
import { after, now } from '../../sync/support/time/clock.js';
import type { Claim } from './claim.js';
import { LeaseLostError } from './errors.js';

// Fractions of the lease time.
const RENEW_AFTER = 0.25;
const RETRY_AFTER = 0.05;
/** The rest is the task's time to stop, and the allowance for clocks that differ. */
const GIVE_UP_AFTER = 0.75;

const TOO_LATE = 'it could not be renewed in time';

/** Keeps granted permits alive, and aborts its signal before Redis could give them to someone else. */
export class RedisLease implements Lease {
  readonly #controller = new AbortController();
  readonly #claim: Claim;
  #held = true;
  #giveUpAt = Infinity;
  #released: Promise<void> | undefined;
  #lastError: unknown;
  #cancelRenewal: (() => void) | undefined;
  #cancelDeadline: (() => void) | undefined;

  constructor(claim: Claim, sentAt: number) {
    this.#claim = claim;
    this.#extend(sentAt);
  }

  /** Reading it looks at the clock, since no timer fires while a synchronous task runs. */
  get signal(): AbortSignal {
    this.#checkDeadline();
    return this.#controller.signal;
  }

  release(): Promise<void> {
    this.#checkDeadline();
    this.#stop();
    this.#released ??= this.#claim.drop();
    return this.#released;
  }

  /** Redis dates a lease by the time in the request, so it counts from the sending and not from the answer. */
  #extend(sentAt: number): void {
    const until = (fraction: number): number => Math.max(0, sentAt + fraction * this.#claim.cap.leaseTime - now());
    this.#lastError = undefined;
    this.#cancelDeadline?.();
    this.#giveUpAt = sentAt + GIVE_UP_AFTER * this.#claim.cap.leaseTime;
    this.#cancelDeadline = after(until(GIVE_UP_AFTER), () => this.#lose(TOO_LATE));
    this.#cancelRenewal = after(until(RENEW_AFTER), () => this.#renew());
  }

  #checkDeadline(): void {
    if (this.#held && now() >= this.#giveUpAt) this.#lose(TOO_LATE);
  }

  #renew(): void {
    const sentAt = now();
    this.#claim.renew().then(
      (renewed) => {
        if (!this.#held) return;
        if (renewed) this.#extend(sentAt);
        else this.#lose('Redis no longer has it');
      },
      (error: unknown) => {
        if (!this.#held) return;
        this.#lastError = error;
        this.#cancelRenewal = after(RETRY_AFTER * this.#claim.cap.leaseTime, () => this.#renew());
      },
    );
  }

  #lose(why: string): void {
    this.#stop();
    const message = `The lease on ${JSON.stringify(this.#claim.cap.key)} was lost: ${why}`;
    this.#controller.abort(new LeaseLostError(message, this.#lastError ? { cause: this.#lastError } : undefined));
  }

  #stop(): void {
    this.#held = false;
    this.#cancelRenewal?.();
    this.#cancelDeadline?.();
  }
}
