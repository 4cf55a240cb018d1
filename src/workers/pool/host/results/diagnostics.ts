import { sharedNow } from '../../../../sync/support/time/clock.js';
import { type Channel, channelOf } from '../../../runtime/node/channels.js';
import { outsideCaller } from '../../../runtime/outside-caller.js';
import type { NoticeHeader } from '../../shared/messages.js';
import type { Job } from '../jobs/job.js';
import type { EndReason, WorkerHandle } from '../workers/worker-handle.js';

function publish(events: [Channel, object][]): void {
  for (const [channel, event] of events) channel.publish(event);
}

/** Publishes a pool's events on `node:diagnostics_channel`. Subscribers may call the pool, so they hear after its steps. */
export class Diagnostics {
  readonly jobEnds: Channel = channelOf('threadgate:job:end');
  readonly #workerStarts = channelOf('threadgate:worker:start');
  readonly #workerEnds = channelOf('threadgate:worker:end');
  readonly #pending: [Channel, object][] = [];
  #isFlushQueued = false;
  readonly #pool: string | undefined;

  constructor(pool: string | undefined) {
    this.#pool = pool;
  }

  /** Without a `notice` from its worker, the job has ended just now, and may never have started. */
  jobEnded(job: Job, notice: NoticeHeader | undefined, failure: { error: unknown } | undefined): void {
    const { name, id, submittedAt, worker } = job;
    const time = sharedNow();
    const startedAt = notice?.startedAt ?? (worker as WorkerHandle | undefined)?.state.lanes.startOf(id) ?? time;
    const waitTime = Math.max(0, startedAt - submittedAt);
    const runTime = notice?.ranFor ?? Math.max(0, time - startedAt);
    this.#add(this.jobEnds, { pool: this.#pool, job: name, waitTime, runTime, ...failure });
  }

  workerStarted(threadId: number): void {
    this.#add(this.#workerStarts, { pool: this.#pool, threadId });
  }

  workerEnded(threadId: number, reason: EndReason): void {
    this.#add(this.#workerEnds, { pool: this.#pool, threadId, reason });
  }

  flush(): void {
    while (this.#pending.length > 0) outsideCaller(publish, this.#pending.splice(0));
  }

  #add(channel: Channel, event: object): void {
    if (!channel.hasSubscribers) return;
    this.#pending.push([channel, event]);
    if (this.#isFlushQueued) return;
    this.#isFlushQueued = true;
    void Promise.resolve().then(() => {
      this.flush();
      this.#isFlushQueued = false;
    });
  }
}
