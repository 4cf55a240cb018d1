// A notice, or an answer, goes through an outbox if it is plain bytes and there is room. Otherwise it goes by message.

import { messageOf, SHARED } from '../../../sync/support/arguments/checks.js';
import { isSharedBuffer } from '../../../sync/support/arguments/realms.js';
import { UNSET_FLOAT } from '../../../sync/support/time/stamp.js';
import { Kind, type NoticeHeader, type NoticeMessage } from './messages.js';
import type { ValueEncoder } from './values/encoder.js';

export type Attach = (received: unknown) => unknown;

/** A header to fill in again and again. */
export function createHeader(): NoticeHeader {
  return { kind: Kind.Returned, job: 0, serial: UNSET_FLOAT, startedAt: UNSET_FLOAT, ranFor: UNSET_FLOAT, length: 0 };
}

export function isPlain({ cargo, shared }: ValueEncoder): boolean {
  return cargo === undefined && shared === undefined;
}

/** The message, and what to move with it. */
export function toMessage(
  header: NoticeHeader,
  { out, cargo, shared = [] }: ValueEncoder,
): [NoticeMessage, Transferable[]] {
  const bytes = out.bytes.slice(0, header.length).buffer;
  const buffers = cargo?.large.map((part) => new Uint8Array(part).buffer) ?? [];
  const attachments = { natives: cargo?.natives, buffers, shared: new Map(shared.entries()) };
  return [{ ...header, bytes, attachments }, [bytes, ...buffers, ...(cargo?.transfers ?? [])]];
}

/** A `SharedArrayBuffer` as it is, or the live primitive for a descriptor. */
export function revive(shared: unknown, attach: Attach): object {
  return isSharedBuffer(shared) ? shared : (attach({ [SHARED]: shared }) as object);
}

export function unreadable(what: string, cause: unknown): TypeError {
  return new TypeError(`${what} cannot be cloned for this thread: ${messageOf(cause)}`, { cause });
}
