import { sharedNow } from '../../../sync/support/clock.js';
import type { JobHeader } from '../shared/job-header.js';
import type { JobQueue } from '../shared/job-queue.js';
import type { Lanes } from '../shared/lanes.js';
import { Kind } from '../shared/messages.js';
import type { ValueDecoder } from '../shared/values/decoder.js';
import type { Attachments } from '../shared/values/format.js';
import { cloneFailure, pack } from '../shared/values/pack.js';
import type { Connection } from './connection.js';
import type { Reporter } from './reporter.js';
import { packThrown } from './thrown-encoder.js';

type JobFunction = (...args: unknown[]) => unknown;

/** A job that has started on this worker. */
interface Run {
  id: number;
  groupId: number;
  lane: number;
  startedAt: number;
}

/** Runs the jobs that a worker has taken, and sends their outcomes. */
export class Executor {
  readonly #jobs: Record<string, unknown>;
  readonly #queue: JobQueue;
  readonly #lanes: Lanes;
  readonly #reporter: Reporter;
  readonly #decoder: ValueDecoder;
  readonly #onRoom: (ranFor: number, time: number) => void;
  /** The last one is the next to be used. */
  readonly #freeLanes: number[];
  #reservedAt = 0.5;

  /** `onRoom` is called when a job has started or ended, and the worker could take another. */
  constructor(
    jobs: object,
    { queue, state, reporter }: Connection,
    decoder: ValueDecoder,
    onRoom: (ranFor: number, time: number) => void,
  ) {
    this.#jobs = jobs as Record<string, unknown>;
    this.#queue = queue;
    this.#lanes = state.lanes;
    this.#reporter = reporter;
    this.#decoder = decoder;
    this.#onRoom = onRoom;
    this.#freeLanes = Array.from({ length: state.lanes.count }, (_, at) => state.lanes.count - 1 - at);
  }

  get isIdle(): boolean {
    return this.#reporter.jobsRunning === 0;
  }

  /** Puts a job in a free lane, ahead of the step that decides whether this worker gets it. */
  reserve(id: number): void {
    this.#reservedAt = sharedNow();
    this.#lanes.occupy(this.#freeLanes[this.#freeLanes.length - 1], id, this.#reservedAt);
  }

  unreserve(id: number): void {
    this.#lanes.vacate(this.#freeLanes[this.#freeLanes.length - 1], id);
  }

  #begin({ id, groupId }: JobHeader): Run {
    this.#reporter.jobsRunning++;
    return { id, groupId, lane: this.#freeLanes.pop() as number, startedAt: this.#reservedAt };
  }

  /** Fails the job that is reserved, whose arguments could not be read. */
  refuse(header: JobHeader, cause: unknown): void {
    this.#finish(this.#begin(header), Kind.Unreadable, cause);
  }

  /** Runs the job that is reserved, whose bytes are in the decoder. */
  run(header: JobHeader, attachments?: Attachments): void {
    const { id, groupId, length } = header;
    const run = this.#begin(header);
    if (this.#queue.failedGroups.hasFailedBefore(groupId, id)) {
      this.#finish(run, Kind.Skipped, undefined);
      return;
    }
    let kind = Kind.Unreadable;
    let outcome: unknown;
    try {
      const args = this.#decoder.unpack(length, attachments);
      kind = Kind.Threw;
      outcome = this.#find(this.#decoder.label).apply(this.#jobs, args);
      if (typeof (outcome as PromiseLike<unknown> | null | undefined)?.then === 'function') {
        this.#follow(run, outcome);
        return;
      }
      kind = Kind.Returned;
    } catch (error) {
      outcome = error;
    }
    this.#finish(run, kind, outcome);
  }

  #follow(run: Run, promise: unknown): void {
    Promise.resolve(promise).then(
      (value) => this.#finish(run, Kind.Returned, value),
      (error: unknown) => this.#finish(run, Kind.Threw, error),
    );
    if (this.#freeLanes.length === 0) return;
    const time = sharedNow();
    this.#onRoom(time - run.startedAt, time);
  }

  #find(name: string): JobFunction {
    const jobs = this.#jobs;
    const job = jobs[name];
    if (typeof job === 'function' && job !== (Object.prototype as typeof jobs)[name]) return job as JobFunction;
    const known = Object.keys(jobs).filter((key) => typeof jobs[key] === 'function');
    throw new TypeError(`there is no job named "${name}": the job module has ${known.join(', ') || 'no functions'}`);
  }

  #finish(run: Run, kind: Kind, outcome: unknown): void {
    const endedAt = sharedNow();
    const ranFor = endedAt - run.startedAt;
    try {
      this.#send(run, kind, ranFor, outcome);
    } catch (error) {
      const role = kind === Kind.Returned ? 'result' : 'error';
      this.#send(run, Kind.Threw, ranFor, cloneFailure(role, error));
    }
    this.#reporter.jobsRunning--;
    if (kind !== Kind.Unreadable && this.#lanes.vacate(run.lane, run.id)) {
      this.#freeLanes.push(run.lane);
      this.#onRoom(ranFor, endedAt);
    } else {
      this.#queue.wakeHost();
    }
  }

  #send({ id, groupId, startedAt }: Run, kind: Kind, ranFor: number, outcome: unknown): void {
    const hasFailed = kind === Kind.Threw || kind === Kind.Unreadable;
    if (hasFailed) this.#queue.failedGroups.add(groupId, id);
    this.#reporter.send(kind, id, startedAt, ranFor, hasFailed ? packThrown(outcome) : pack('', [outcome], 'result'));
  }
}
