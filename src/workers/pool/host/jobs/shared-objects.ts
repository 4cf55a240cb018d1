import type { SharedIds } from '../../shared/values/encoder.js';
import type { WorkerHandle } from '../workers/worker-handle.js';

interface Entry {
  id: number;
  /** How many jobs have had it among their arguments. */
  uses: number;
  /** Every worker had been sent it when the pool had made so many connections. */
  sentAt: number;
}

const NEVER = -1;

/**
 * The primitives and `SharedArrayBuffer`s among a pool's arguments. One that many jobs use is sent to each worker once,
 * so that those jobs can go through the queue, and the workers forget it when this thread has. Until it has had more
 * uses than there are workers, it is cheaper to send it along with each job.
 */
export class SharedObjects implements SharedIds {
  readonly #workers: readonly WorkerHandle[];
  readonly #entries = new WeakMap<object, Entry>();
  readonly #collected = new FinalizationRegistry<number>((id) => {
    for (const worker of this.#workers) worker.forget(id);
  });
  #lastId = 0;
  #connections = 0;

  /** `workers` is the pool's own list of those that take jobs. */
  constructor(workers: readonly WorkerHandle[]) {
    this.#workers = workers;
  }

  idOf(shared: object): number {
    let entry = this.#entries.get(shared);
    if (entry === undefined) {
      this.#lastId = (this.#lastId + 1) >>> 0;
      entry = { id: this.#lastId, uses: 0, sentAt: NEVER };
      this.#entries.set(shared, entry);
    }
    entry.uses++;
    return entry.id;
  }

  /** A worker has appeared that knows none of them. */
  noteConnection(): void {
    this.#connections++;
  }

  /** Sends each of `list` to the workers that lack it. Returns false, and sends nothing, if that does not pay yet. */
  sendToAll(list: object[]): boolean {
    let areSent = true;
    for (const shared of list) {
      const { uses, sentAt } = this.#entries.get(shared) as Entry;
      if (sentAt === NEVER && uses <= Math.max(1, this.#workers.length)) return false;
      areSent &&= sentAt === this.#connections;
    }
    if (!areSent) for (const shared of list) this.#send(shared);
    return true;
  }

  #send(shared: object): void {
    const entry = this.#entries.get(shared) as Entry;
    if (entry.sentAt === NEVER) this.#collected.register(shared, entry.id);
    entry.sentAt = this.#connections;
    for (const worker of this.#workers) worker.share(entry.id, shared);
  }

  /** By id, those of `list` that must go along with a job for `worker`. */
  unknownTo(worker: WorkerHandle, list: object[] = []): Map<number, unknown> {
    const byId = list.map((shared) => [(this.#entries.get(shared) as Entry).id, shared] as const);
    return new Map(byId.filter(([id]) => !worker.knows(id)));
  }
}
