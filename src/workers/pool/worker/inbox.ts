import { isSharedBuffer } from '../../../sync/support/arguments/realms.js';
import { endWith, listenTo } from '../../runtime/node/greeting.js';
import { drain } from '../shared/drain.js';
import type { JobHeader } from '../shared/job-header.js';
import { JobQueue } from '../shared/job-queue.js';
import type { Assignment, HostMessage, NoticeMessage } from '../shared/messages.js';
import { type Attach, revive } from '../shared/notices.js';
import type { SharedLookup } from '../shared/values/decoder.js';
import type { WorkerState } from '../shared/worker-state.js';

/** The code of the primitives is most of the library, so a worker may leave it unloaded until one arrives. */
export type AttachSource = { attach: Attach } | { load(): Promise<Attach> };

/** A job whose message the runtime could not read. */
export interface Garbled extends JobHeader {
  cause: unknown;
}

/** Who hears of the host's messages. */
export interface InboxEvents {
  /** A job or a shared object has come. */
  mail(): void;
  cancel(): void;
  answer(answer: NoticeMessage): void;
  /** The host has taken back a job that came by message. */
  takenBack(assignment: Assignment): void;
  teardown(name: string): void;
}

/** What the host has sent a worker by message: shared objects, its own queue, and at most one job. */
export class Inbox {
  assignment: Assignment | Garbled | undefined;
  /** The jobs that are pinned to this worker's shard, once there have been any. */
  pinned: JobQueue | undefined;
  #expected: JobHeader | undefined;
  readonly #state: WorkerState;
  readonly #events: InboxEvents;
  /** By id: each shared object as it came, and live once a job has used it. */
  readonly #known = new Map<number, { shared: object; live: object | undefined }>();
  #sharesTaken = 0;
  #source: AttachSource;
  #isLoading = false;
  readonly #port: MessagePort;

  constructor(port: MessagePort, state: WorkerState, source: AttachSource, events: InboxEvents) {
    this.#port = port;
    this.#state = state;
    this.#source = source;
    this.#events = events;
    listenTo(
      port,
      (message) => this.#take(message as HostMessage),
      (cause) =>
        this.#takeUnreadable(cause ?? new TypeError('a message from the pool could not be read on its worker')),
    );
  }

  /** Whether everything that a posted or assigned job may refer to is here. If not, there will be mail. */
  get isComplete(): boolean {
    // The host counts a share after sending it, so we may be ahead.
    return ((this.#sharesTaken - this.#state.sharesSent) | 0) >= 0 && !this.#isLoading;
  }

  readonly lookup: SharedLookup = (id, attachments) => {
    const known = this.#known.get(id);
    if (known === undefined) return this.#revive(attachments?.shared.get(id) as object);
    known.live ??= this.#revive(known.shared);
    return known.live;
  };

  /** For a worker that is blocked. In a browser it takes none. */
  takeMessages(): void {
    drain(
      this.#port,
      (message) => this.#take(message as HostMessage),
      (cause) => this.#takeUnreadable(cause),
    );
  }

  /** For an assignment that the host has taken back, as it has if another comes. */
  dropAssignment(): void {
    const { assignment } = this;
    this.assignment = undefined;
    if (assignment !== undefined && 'moved' in assignment) this.#events.takenBack(assignment);
  }

  #revive(shared: object): object {
    return revive(shared, (this.#source as { attach: Attach }).attach);
  }

  #takeUnreadable(cause: unknown): void {
    if (this.#expected === undefined) {
      endWith(cause);
      return;
    }
    this.dropAssignment();
    this.assignment = { ...this.#expected, cause };
    this.#events.mail();
  }

  #take(message: HostMessage): void {
    this.#expected = message.type === 'expect' ? message : undefined;
    if (message.type === 'forget') this.#known.delete(message.id);
    if (message.type === 'answer') this.#events.answer(message.answer);
    if (message.type === 'cancel') this.#events.cancel();
    if (message.type === 'teardown') this.#events.teardown(message.name);
    if (message.type === 'queue' || message.type === 'moved') {
      if (message.type === 'queue') this.pinned = new JobQueue(message.buffer);
      this.#sharesTaken = (this.#sharesTaken + 1) | 0;
    } else if (message.type === 'share') {
      this.#known.set(message.id, { shared: message.shared, live: undefined });
      this.#sharesTaken = (this.#sharesTaken + 1) | 0;
      this.#prepareFor(message.shared);
    } else if (message.type === 'job') {
      this.dropAssignment();
      this.assignment = message;
      for (const shared of message.attachments.shared.values()) this.#prepareFor(shared);
    } else return;
    this.#events.mail();
  }

  #prepareFor(shared: unknown): void {
    if ('attach' in this.#source || this.#isLoading || isSharedBuffer(shared)) return;
    this.#isLoading = true;
    this.#source.load().then((attach) => {
      this.#source = { attach };
      this.#isLoading = false;
      this.#events.mail();
    }, endWith);
  }
}
