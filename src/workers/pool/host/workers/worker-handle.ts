import { now, sharedNow } from '../../../../sync/support/time/clock.js';
import { readingAt } from '../../../../sync/support/time/clock-offset.js';
import { homeTable, LAYOUT } from '../../../../sync/threads/this-thread.js';
import { PriorityQueue } from '../../../priority-queue.js';
import { openLine, takeWaiting } from '../../../runtime/node/threads.js';
import type { Ending, Greeting, Thread } from '../../../runtime/thread-types.js';
import type { PoolSettings } from '../../settings.js';
import { drain } from '../../shared/drain.js';
import type { Assignment, HostMessage, NoticeMessage, Welcome } from '../../shared/messages.js';
import { WorkerState } from '../../shared/worker-state.js';
import { type Job, JobSet } from '../jobs/job.js';
import { ResultStreams } from './result-streams.js';

/** Why a worker takes no more jobs. */
export type EndReason = 'idle' | 'recycled' | 'cancelled' | 'crashed' | 'closed';

/** What a worker's handle tells its pool. */
export interface WorkerEvents {
  /** It has a new port, and has been sent nothing through it. */
  connected(worker: WorkerHandle): void;
  /** `message` is undefined if this thread could not read it. */
  messaged(worker: WorkerHandle, message: NoticeMessage | undefined, cause?: unknown): void;
  /** Its thread has ended, or could not be started. Messages may still be on their way. */
  exited(worker: WorkerHandle): void;
}

/** One worker, as the host sees it. */
export class WorkerHandle {
  readonly number: number;
  /** No other worker that takes or runs jobs has the same. */
  readonly shard: number;
  readonly state: WorkerState;
  /** The jobs that it has started and is not through with, oldest first. */
  readonly jobs: PriorityQueue<Job> = new PriorityQueue();
  /** The job that was sent to it by message and is not known to have started. */
  assigned: Job | undefined;
  /** By id, the jobs that were taken back from it, and wait until it has sent back what was moved to it. */
  readonly owed: Map<number, Job> = new Map();
  /** It is a standby, as far as the host has noticed. See shared/standby.ts. */
  isStandby = false;
  /** The pool's own thread has taken a job back from it, since it was not ready. */
  wasPassedOver = false;
  /** If so, replacing it cannot go on for ever. */
  hasStartedAJob = false;
  startedAt: number = now();
  lastBusyAt: number = now();
  /** What `checkOccupied` last returned. */
  wasOccupied = true;
  readonly streams: ResultStreams = new ResultStreams();
  /** The pool has told it to end. */
  isDismissed = false;
  /** It was dismissed a while ago, and its thread still exists. */
  isStuck = false;
  /** Why it has ended, or why the pool is ending it. */
  ending: Ending | undefined;
  /** What it has said of that itself, which a blocked host has to go by. */
  lastWords: Ending | undefined;
  endReason: EndReason | undefined;
  hasExited = false;
  /** The jobs of broadcasts, which no other worker can run for it. */
  readonly broadcasts: JobSet = new JobSet('none');
  /** The weight of its jobs' notices that the host has taken in, and not yet taken off its backlog. */
  unreadNotices = 0;
  /** The same for its output. */
  unwrittenOutput = 0;
  /** Only for `wakeAmong`: it was found looking at the queue. */
  isCounted = false;
  messagesTaken = 0;
  thread: Thread | undefined;
  /** For the timer that reports a slow load, or a slow end. */
  cancelTimer: (() => void) | undefined;

  readonly #settings: PoolSettings;
  readonly #queue: SharedArrayBuffer;
  readonly #events: WorkerEvents;
  /** The ids of the shared objects that it has been sent. */
  readonly #known = new Set<number>();
  #port!: MessagePort;
  #welcomes = 0;
  readonly #askedAt = sharedNow();

  constructor(number: number, shard: number, settings: PoolSettings, queue: SharedArrayBuffer, events: WorkerEvents) {
    this.number = number;
    this.shard = shard;
    this.state = new WorkerState(settings.lanes);
    this.#settings = settings;
    this.#queue = queue;
    this.#events = events;
  }

  /** Throws if the thread cannot be started. */
  start(): void {
    this.thread = this.#settings.launcher.launch(this.#connect(), {
      greetAgain: () => (this.state.voidWelcome(this.#welcomes - 1) ? this.#connect() : undefined),
      disown: () => this.state.voidWelcome(this.#welcomes - 1),
      ended: (ending) => {
        this.ending ??= ending;
        this.hasExited = true;
        this.#events.exited(this);
      },
    });
    // A source function may have ended its own pool.
    if (this.isDismissed) this.thread.terminate();
  }

  #connect(): Greeting {
    this.#port?.close();
    const [ours, port] = openLine(
      (message) => this.#events.messaged(this, message as NoticeMessage),
      (cause) => this.#events.messaged(this, undefined, cause),
    );
    this.#port = ours;
    this.#known.clear();
    this.state.sharesSent = 0;
    this.#events.connected(this);
    const { size, lanes, maxJobs, maxHeap, inline, workerData, sendsWorkerData } = this.#settings;
    const welcome: Welcome = {
      threadgate: 'welcome',
      layout: LAYOUT,
      table: homeTable().buffer,
      tableClock: homeTable().clock,
      hostClock: readingAt(0),
      startedAt: inline === undefined ? undefined : this.#askedAt,
      workerData: sendsWorkerData ? workerData : undefined,
      port,
      number: this.#welcomes++,
      worker: this.number,
      size,
      shard: this.shard,
      lanes,
      maxJobs,
      maxHeap,
      queue: this.#queue,
      state: this.state.buffer,
    };
    return welcome;
  }

  /** Whether it has work that is no job: loading its module, or feeding a stream. */
  checkOccupied(): boolean {
    return !(this.state.isReady || this.isStandby) || this.streams.checkInUse();
  }

  /** Whether everything that it will ever say has come. */
  get isGone(): boolean {
    return this.hasExited && !this.hasMessages;
  }

  get hasMessages(): boolean {
    return ((this.state.messagesSent - this.messagesTaken) | 0) > 0;
  }

  /** For a blocked host. */
  takeMessages(): void {
    if (!this.hasMessages) return;
    drain(
      this.#port,
      (message) => this.#events.messaged(this, message as NoticeMessage),
      (cause) => this.#events.messaged(this, undefined, cause),
      () => this.hasMessages,
    );
  }

  /** For a blocked host. */
  lookForEnd(): void {
    this.thread?.poll(this.state.task, this.lastWords ?? this.ending);
  }

  releaseNotices(weight: number): void {
    const released = Math.min(weight, this.unreadNotices);
    this.unreadNotices -= released;
    if (released > 0) this.state.notices.remove(released);
  }

  releaseOutput(weight: number): void {
    const released = Math.min(weight, this.unwrittenOutput);
    this.unwrittenOutput -= released;
    if (released > 0) this.state.output.remove(released);
  }

  send(message: HostMessage, transfer: Transferable[] = []): void {
    this.#port.postMessage(message, transfer);
  }

  /** Whether a job that is blocked can read a message. */
  get readsWhileBlocked(): boolean {
    return takeWaiting !== undefined;
  }

  /** Has it look at its lanes, also if a job is blocked in a call. */
  tellOfCancellation(): void {
    this.send({ type: 'cancel' });
    this.state.awaitsAnswer.wake();
  }

  /** Deno lets a worker that was ended run on, and it must not wait for a host that no longer listens. */
  releaseJobs(): void {
    this.state.lanes.condemnAll();
    this.state.awaitsAnswer.wake();
  }

  /** It claims no other job until it has read one that moves something, and so cannot keep that for long. */
  sendJob(assignment: Assignment, transfer: Transferable[]): void {
    this.send(assignment, transfer);
    if (assignment.moved.length === 0) return;
    this.send({ type: 'moved' });
    this.state.sharesSent = (this.state.sharesSent + 1) | 0;
  }

  knows(id: number): boolean {
    return this.#known.has(id);
  }

  share(id: number, shared: object): void {
    if (this.#known.has(id)) return;
    this.send({ type: 'share', id, shared });
    this.#known.add(id);
    this.state.sharesSent = (this.state.sharesSent + 1) | 0;
  }

  sendQueue(buffer: SharedArrayBuffer): void {
    this.send({ type: 'queue', buffer });
    this.state.sharesSent = (this.state.sharesSent + 1) | 0;
  }

  forget(id: number): void {
    if (this.#known.delete(id)) this.send({ type: 'forget', id });
  }

  hangUp(): void {
    this.releaseJobs();
    this.#port.close();
    this.streams.end(this.ending);
  }
}
