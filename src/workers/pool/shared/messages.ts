import type { ClockReading } from '../../../sync/support/time/clock-offset.js';
import type { Greeting } from '../../runtime/thread-types.js';
import type { JobHeader } from './job-header.js';
import type { Attachments } from './values/format.js';

/** The host's first message to a worker. Everything later goes through its `port`, which user code never sees. */
export interface Welcome extends Greeting {
  /** A worker that has missed one welcome gets another, with the next number. */
  number: number;
  worker: number;
  /** The pool's size, and which of so many shards the worker has. */
  size: number;
  shard: number;
  lanes: number;
  /** After how many jobs, or past how many bytes of heap, it is replaced. 0 is never. */
  maxJobs: number;
  maxHeap: number;
  /** A worker dates its jobs by the host's clock. */
  hostClock: ClockReading | undefined;
  /** By that clock, when its thread was asked for. Only in a pool with `inline`, where it may be a standby. */
  startedAt: number | undefined;
  /** The pool's, if its thread could not be started with that. */
  workerData: unknown;
  queue: SharedArrayBuffer;
  state: SharedArrayBuffer;
}

/** A job that is too large for the queue, or has attachments. Its bytes are the same as they would be there. */
export interface Assignment extends JobHeader {
  type: 'job';
  /** Not a view, whose every element Deno would visit. */
  bytes: ArrayBuffer;
  attachments: Attachments;
  /** What of its natives the host no longer has. A worker that does not get to start the job sends that back. */
  moved: Transferable[];
}

/** What follows a job's arguments, if its call has any of this. */
export interface JobTerms {
  /** Above 0 for a job of `iterate`. */
  readAhead: number;
  /** By the host's `sharedNow`, when it is too late to start, and the message of that error. */
  startBy: number;
  whyLate: string;
  /** The export that restores the caller's context, and what was captured of that. */
  restore: string | undefined;
  captured: unknown;
}

export type HostMessage =
  | Assignment
  /** Goes ahead of an assignment that the runtime may be unable to read, so that the worker knows whose it was. */
  | ({ type: 'expect' } & JobHeader)
  /** A primitive's descriptor or a `SharedArrayBuffer`, which later jobs refer to by its id. */
  | { type: 'share'; id: number; shared: object }
  /** The queue of the jobs that are pinned to the worker's shard. */
  | { type: 'queue'; buffer: SharedArrayBuffer }
  /** Follows an assignment that has moved something, and counts as a share even if that could not be read. */
  | { type: 'moved' }
  | { type: 'forget'; id: number }
  | { type: 'answer'; answer: NoticeMessage }
  /** A lane says that its job should stop. */
  | { type: 'cancel' }
  | { type: 'teardown'; name: string };

/** What a worker tells the host, each with one encoded value, and what the host answers a running job. */
// biome-ignore lint/suspicious/noConstEnum: the bundler inlines these.
export const enum Kind {
  /** The outcome of a job, or the answer to a call. */
  Returned,
  Threw,
  /** The job did not run, since an earlier one of its group had failed. */
  Skipped,
  /** The job's arguments could not be decoded. The worker takes no further job. */
  Unreadable,
  /** From here to BlockingCall, they are what a running job tells its caller. */
  Report,
  Yielded,
  /** The generator is being ended, as the host has asked. */
  Stopped,
  /** Encoded as a job is: the name of a host function, and its arguments. */
  Call,
  BlockingCall,
  /** The answers to a generator, which have no value: its loop has taken `serial` values in all, or has been left. */
  Taken,
  Left,
  /** The job was taken back. The natives of the notice are the pair of its own natives and of what was moved. */
  SentBack,
  TornDown,
  TeardownFailed,
  /** The value is a pair of the error and any advice. */
  LoadFailed,
  /** The worker's last words: the value is its exit code, or the error that ends it. */
  Exiting,
  Uncaught,
  Stdout,
  Stderr,
}

export interface NoticeHeader {
  kind: Kind;
  /** The job's id, or 0. */
  job: number;
  /** Which of its job's calls it is, or answers. */
  serial: number;
  /** By the host's `sharedNow`. */
  startedAt: number;
  ranFor: number;
  /** The count of its encoded bytes. */
  length: number;
}

/** A notice that has attachments, or for which the outbox had no room. */
export interface NoticeMessage extends NoticeHeader {
  bytes: ArrayBuffer;
  attachments: Attachments;
}
