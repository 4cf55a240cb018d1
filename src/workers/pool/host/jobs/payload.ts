import { clone, discardSealed, type Sealed, seal } from '../../../runtime/node/clone.js';
import type { JobHeader } from '../../shared/job-header.js';
import { MAX_POSTED } from '../../shared/job-queue.js';
import { copy, type Memory } from '../../shared/memory.js';
import type { Assignment } from '../../shared/messages.js';
import type { Cargo } from '../../shared/values/encoder.js';
import type { Attachments } from '../../shared/values/format.js';
import { cloneFailure } from '../../shared/values/pack.js';
import { returnBuffer, snapshot, takeBuffer } from './spare-buffers.js';

// A job's arguments while they wait on the host. Each job has memory of its own, so that none keeps another's alive.

/** Up to this many bytes, an array of their words is smaller and cheaper than a buffer. */
const TINY = 160;

/** Buffers of up to so many bytes in all may be copied to a worker instead of moved. */
const MAX_COPIED = 0x100_0000;

/** The host's copy of a job's `Cargo`. */
export interface HeldCargo {
  natives: Sealed | undefined;
  large: [Memory, number][];
}

export type Payload = number[] | { memory: Memory; cargo: HeldCargo | undefined };

/** A job, as far as its arguments go. */
interface JobWithPayload extends JobHeader {
  payload: Payload | undefined;
}

/** Copies or moves the caller's parts, so that the job gets them as they are now however long it waits. */
export function holdCargo({ natives, transfers, large }: Cargo): HeldCargo {
  try {
    const sealed = natives.length + transfers.length > 0 ? seal(natives, transfers) : undefined;
    return { natives: sealed, large: large.map(snapshot) };
  } catch (error) {
    throw cloneFailure('args', error);
  }
}

/** Takes from the caller the buffers that were copied instead of being transferred. */
export function detach(buffers: Transferable[]): void {
  try {
    clone(undefined, buffers);
  } catch (error) {
    throw cloneFailure('args', error);
  }
}

/** Gives `job` a copy of its bytes, which are at `offset` of `source`. */
export function hold(job: JobWithPayload, source: Memory, offset: number, cargo?: HeldCargo): void {
  const { length } = job;
  if (length <= TINY && cargo === undefined) {
    const words = new Array<number>((length + 3) >> 2);
    for (let at = 0; at < words.length; at++) words[at] = source.words[(offset >> 2) + at];
    job.payload = words;
  } else {
    job.payload = { memory: takeBuffer(length), cargo };
    copy(source, offset, job.payload.memory, 0, length);
  }
}

function cargoOf({ payload }: JobWithPayload): HeldCargo | undefined {
  return Array.isArray(payload) ? undefined : payload?.cargo;
}

export function hasCargo(job: JobWithPayload): boolean {
  return cargoOf(job) !== undefined;
}

/** Whether sending the job takes something from this thread for good. */
export function hasTransfers(job: JobWithPayload): boolean {
  return Boolean(cargoOf(job)?.natives?.transfer.length);
}

/** Whether the host could keep what the job transfers, and send a copy. */
export function canCopyTransfers(job: JobWithPayload): boolean {
  const transfer = (cargoOf(job)?.natives?.transfer ?? []) as Partial<ArrayBuffer>[];
  return transfer.reduce((sum, { byteLength = Infinity }) => sum + byteLength, 0) <= MAX_COPIED;
}

export function copyTransfers(job: JobWithPayload): void {
  const natives = cargoOf(job)?.natives;
  if (natives !== undefined) natives.transfer = [];
}

export function copyOut({ payload, length }: JobWithPayload, target: Memory, offset: number): void {
  if (!Array.isArray(payload)) copy(payload?.memory as Memory, 0, target, offset, length);
  else for (let at = 0; at < payload.length; at++) target.words[(offset >> 2) + at] = payload[at];
}

function attachmentsOf(cargo: HeldCargo | undefined, shared: Map<number, unknown>): Attachments {
  const buffers = cargo?.large.map(([memory, size]) => new Uint8Array(memory.bytes.subarray(0, size)).buffer) ?? [];
  return { natives: cargo?.natives?.value, buffers, shared };
}

/** For a job that starts on this thread, and so gets the host's own copy of its natives. */
export function takeAttachments(job: JobWithPayload, shared: Map<number, unknown>): Attachments {
  const cargo = cargoOf(job);
  const attachments = attachmentsOf(cargo, shared);
  if (cargo !== undefined) cargo.natives = undefined;
  return attachments;
}

/** The message for a worker, and what to move with it. The host keeps its copy, in case that worker never starts the job. */
export function toAssignment(job: JobWithPayload, shared: Map<number, unknown>): [Assignment, Transferable[]] {
  const { id, tellsStart, groupId, length } = job;
  const payload = job.payload as Payload;
  const bytes = Array.isArray(payload)
    ? Int32Array.from(payload).buffer.slice(0, length)
    : new Uint8Array(payload.memory.bytes.subarray(0, length)).buffer;
  const cargo = cargoOf(job);
  const attachments = attachmentsOf(cargo, shared);
  const moved = cargo?.natives?.transfer ?? [];
  const transfer = [...(length > MAX_POSTED ? [bytes] : []), ...attachments.buffers, ...moved];
  return [{ type: 'job', id, tellsStart, groupId, length, bytes, attachments, moved }, transfer];
}

/** Gives `job` what its worker has sent back, or closes the ports in that if the job no longer waits. */
export function restoreTransfers(job: JobWithPayload | undefined, natives: Sealed): void {
  const cargo = job && cargoOf(job);
  if (cargo === undefined) discardSealed(natives);
  else cargo.natives = natives;
}

export function discard(job: JobWithPayload): void {
  const { payload } = job;
  job.payload = undefined;
  if (payload === undefined || Array.isArray(payload)) return;
  returnBuffer(payload.memory);
  for (const [memory] of payload.cargo?.large ?? []) returnBuffer(memory);
  if (payload.cargo?.natives !== undefined) discardSealed(payload.cargo.natives);
}
