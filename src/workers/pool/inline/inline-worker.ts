import { attach } from '../../../sync/attach.js';
import { clone } from '../../runtime/node/clone.js';
import { inNewContext, outsideCaller } from '../../runtime/outside-caller.js';
import type { Job } from '../host/jobs/job.js';
import { copyOut, takeAttachments } from '../host/jobs/payload.js';
import { type WorkerEvents, WorkerHandle } from '../host/workers/worker-handle.js';
import type { PoolSettings } from '../settings.js';
import type { JobQueue } from '../shared/job-queue.js';
import type { HostMessage, NoticeMessage } from '../shared/messages.js';
import { revive } from '../shared/notices.js';
import { ValueDecoder } from '../shared/values/decoder.js';
import type { Attachments } from '../shared/values/format.js';
import { Executor } from '../worker/executor.js';
import { Reporter } from '../worker/reporter.js';

/** The number of the pool's own thread, which no worker has. */
const OWN_NUMBER = -1;

/** What the pool's own thread tells its pool. */
export interface InlineEvents extends WorkerEvents {
  /** It has sent notices, or has a free lane. */
  news(): void;
  /** A running job asks whether it should stop. */
  asked(): void;
}

/**
 * The pool's own thread as one of those that run jobs. It has a worker's executor, lanes and outbox, so that a job has the
 * same states, copies and errors here. Only its port is a list, and nothing has to be woken.
 */
export class InlineWorker extends WorkerHandle {
  readonly #decoder: ValueDecoder;
  readonly #executor: Executor;
  readonly #messages: NoticeMessage[] = [];
  /** A handle for each primitive that jobs are given, as a worker keeps one. */
  readonly #handles = new WeakMap<object, object>();

  constructor(jobs: object, settings: PoolSettings, queue: JobQueue, events: InlineEvents) {
    super(OWN_NUMBER, settings.size, settings, queue.buffer, events);
    const takeNews = (): void => {
      for (const message of this.#messages.splice(0)) events.messaged(this, message);
      events.news();
    };
    const wake = (): void => {
      outsideCaller(takeNews);
      // A job that never yields would otherwise pile its reports up, and get no answer to a blocking call.
      if (this.unreadNotices > 0) for (const { listener } of this.jobs.toArray()) listener?.deliver();
    };
    const post = (message: NoticeMessage, transfer: Transferable[]): void =>
      void this.#messages.push(clone(message, transfer));
    const reporter = new Reporter(this.state, post, wake);
    const workerData = settings.workerData === undefined ? undefined : clone(settings.workerData, []);
    this.#decoder = new ValueDecoder((id, attachments) => this.#handleFor(attachments?.shared.get(id) as object));
    this.#executor = new Executor(
      jobs,
      { queue, state: this.state, reporter, workerData, hostClock: undefined },
      this.#decoder,
      {
        room: wake,
        unfit(): void {},
        asked: events.asked,
      },
    );
    this.state.becomeReady();
  }

  /** Takes a job's arguments, and returns the function that runs it once the host has noted its start. */
  prepare(job: Job, shared: Map<number, unknown>): () => void {
    const decoder = this.#decoder;
    const executor = this.#executor;
    decoder.input.prepare(job.length);
    copyOut(job, decoder.input, 0);
    const attachments: Attachments = takeAttachments(job, shared);
    executor.reserve(job.id);
    return () => inNewContext(() => executor.run(job, attachments));
  }

  override get readsWhileBlocked(): boolean {
    return true;
  }

  override send(message: HostMessage, transfer: Transferable[] = []): void {
    const executor = this.#executor;
    if (message.type === 'answer') {
      executor.answers.takeMessage(clone(message.answer, transfer));
      return;
    }
    // The user's code must not run in the middle of the host's steps.
    const act = (): unknown =>
      message.type === 'teardown' ? executor.tearDown(message.name) : executor.noteCancellations();
    void Promise.resolve().then(() => inNewContext(act));
  }

  #handleFor(shared: object): object {
    if (!this.#handles.has(shared)) this.#handles.set(shared, revive(shared, attach));
    return this.#handles.get(shared) as object;
  }
}
