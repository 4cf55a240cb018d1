import { randomUUID } from 'node:crypto';
import { MultiSemaphore } from 'redis-semaphore';
import type { Scripts } from './client.js';
import { answerOf } from './link.js';

/** redis-semaphore's types ask for an ioredis client, but its MultiSemaphore calls only `eval` and `evalsha`. */
type SemaphoreClient = ConstructorParameters<typeof MultiSemaphore>[0];

/** One cap in Redis. */
export interface Cap {
  client: Scripts;
  key: string;
  count: number;
  leaseTime: number;
}

type Mode = { acquiredExternally?: true };

const REFUSED: unique symbol = /* @__PURE__ */ Symbol();

/**
 * `client`, with each script's verdict as the number 1 or a thrown REFUSED. With `stringNumbers` or a type mapping, a
 * grant arrives as "1", which redis-semaphore takes for a refusal. After a refusal it would also wait for a timer, which a
 * test may have faked.
 */
function withPlainVerdicts(client: Scripts): Scripts {
  const script =
    (name: 'eval' | 'evalsha') =>
    async (...args: unknown[]): Promise<number> => {
      if (Number(await Reflect.apply(client[name], client, args)) !== 1) throw REFUSED;
      return 1;
    };
  return { eval: script('eval'), evalsha: script('evalsha') };
}

/**
 * The three commands of redis-semaphore for one holder, each sent once. The package's own loops are switched off:
 * its acquire gives up after 10 s, and its refresh timer rejects unhandled in an outage and never notices a hang.
 */
export class Claim {
  /** Resolves when what `abandon` began is over. */
  abandoned: Promise<void> | undefined;
  readonly #id = randomUUID();

  constructor(
    readonly cap: Cap,
    readonly weight: number,
  ) {}

  async take(): Promise<boolean> {
    // After a broken connection the script is sent again, and the permits from its first run may cause a refusal.
    return (await this.#ask({})) || this.renew();
  }

  /** On a lock that was acquired externally, `tryAcquire` is a refresh. It succeeds only if the permits are ours. */
  renew(): Promise<boolean> {
    return this.#ask({ acquiredExternally: true });
  }

  /** Never rejects and never hangs: permits that cannot be given back return when their lease ends. */
  async drop(): Promise<void> {
    await answerOf(this.#semaphore(this.cap.client, { acquiredExternally: true }).release(), patience(this.cap)).catch(
      () => {},
    );
  }

  /** Gives back what a request that failed may have taken. */
  abandon(): void {
    this.abandoned = this.drop();
  }

  async #ask(options: Mode): Promise<boolean> {
    try {
      return await this.#semaphore(withPlainVerdicts(this.cap.client), options).tryAcquire();
    } catch (error) {
      if (error === REFUSED) return false;
      throw error;
    }
  }

  /** A MultiSemaphore for a weight of 1 too, so that every holder of a key runs the same scripts. */
  #semaphore(client: Scripts, options: Mode): MultiSemaphore {
    const { key, count, leaseTime } = this.cap;
    return new MultiSemaphore(client as SemaphoreClient, key, count, this.weight, {
      ...options,
      identifier: this.#id,
      lockTimeout: leaseTime,
      acquireTimeout: Infinity,
      acquireAttemptsLimit: 1,
      retryInterval: 0,
      refreshInterval: 0,
    });
  }
}

/** How long Redis may take to answer. A lease runs from the request, so a later grant would be nearly over. */
export function patience(cap: Cap): number {
  return cap.leaseTime / 2;
}
