import { decodeCopy } from '../codec/index.js';
import { ownCopy } from '../messages/message.js';
import { encodeReason, MIN_REASON_BYTES, roomForReason } from '../messages/reason.js';
import { padded } from '../support/memory/bytes.js';
import { type PackedOutcome, RETURNED, THREW } from './loads.js';
import type { Store } from './store.js';
import { NO_VALUE, type Payload, toPayload } from './values.js';

/** How a load has ended, on the thread that ran it. */
export type Outcome = { payload: Payload } | { error: unknown };

/** Throws for a value that no map could hold. One that is only too large for this map is still an outcome. */
export function outcomeOf(value: unknown, { keepBuffers }: Store): Outcome {
  return { payload: ownCopy(toPayload(value, Infinity, keepBuffers)) };
}

/** Throws the error itself, or returns a copy of the value, as a hit would. */
export function unwrap(outcome: Outcome): unknown {
  if ('error' in outcome) throw outcome.error;
  const { bytes, length, number } = outcome.payload;
  if (bytes !== undefined) return decodeCopy(bytes, length);
  return length === NO_VALUE.length ? undefined : number;
}

/** The outcome for other threads, unless it would take more of the map's spare room than a write may. */
export function pack(outcome: Outcome, { maxBytes, keepBuffers }: Store): PackedOutcome | undefined {
  if ('payload' in outcome) {
    const room = Math.max(maxBytes, MIN_REASON_BYTES);
    return outcome.payload.length > room ? undefined : { phase: RETURNED, payload: outcome.payload };
  }
  const reason = encodeReason(outcome.error, roomForReason(maxBytes), keepBuffers === true);
  const bytes = new Uint8Array(padded(reason.length));
  bytes.set(reason);
  return { phase: THREW, payload: { length: reason.length, number: 0, bytes } };
}
