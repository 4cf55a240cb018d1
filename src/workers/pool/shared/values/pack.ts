import { MAX_BYTES } from '../../../../sync/codec/format.js';
import { pathOf, type Refusal } from '../../../../sync/codec/refusal.js';
import { messageOf, show } from '../../../../sync/support/arguments/checks.js';
import { isAbortSignal } from './classes.js';
import { type Role, type SharedIds, ValueEncoder } from './encoder.js';
import { isRefused } from './losses.js';

let usual: ValueEncoder | undefined;

/** The errors made here, as opposed to those of getters and of the runtime. */
const explained: WeakSet<object> = /* @__PURE__ */ new WeakSet();

/** An error that says why `role` could not be cloned: `cause` itself, if that does. */
export function cloneFailure(role: Role, cause: unknown): unknown {
  if (explained.has(cause as object)) return cause;
  return new TypeError(`${role} cannot be cloned for another thread: ${messageOf(cause)}`, { cause });
}

function refusalError(refusal: Refusal, role: Role): Error {
  const { reason, part } = refusal;
  if (reason === 'size') return new RangeError(`${role} takes more than ${MAX_BYTES} bytes, not counting its buffers`);
  if (reason === 'depth') return new TypeError(`${role} cannot be cloned for another thread: it is nested too deeply`);
  const path = pathOf(refusal, role);
  if (reason === 'detached')
    return new TypeError(`${path} cannot be cloned for another thread: its buffer is detached`);
  if (typeof part === 'object' && isAbortSignal(part as object)) {
    return new TypeError(
      `${path} is an AbortSignal, which cannot be cloned for another thread: ` +
        'pass it as the signal option, as in pool.run(name, args, { signal })',
    );
  }
  if (typeof part === 'object' && isRefused(part as object))
    return new TypeError(`${role} cannot be cloned for another thread: ${path} is ${show(part)}`);
  const what = typeof part === 'object' ? show(part) : `a ${typeof part}`;
  return new TypeError(`${path} is ${what}, which cannot be cloned for another thread`);
}

function isStackOverflow(error: unknown): boolean {
  return /^(Maximum call stack size exceeded|too much recursion)/.test(messageOf(error));
}

/**
 * Encodes `value`, which with a job's `name` is the list of its arguments, and returns the encoder that has the bytes
 * until the next call. Throws what a getter throws, and an error that names any part which cannot be cloned.
 */
export function pack(
  name: string | undefined,
  value: unknown,
  role: Role,
  transfers?: readonly object[],
  ids?: SharedIds,
  terms?: object,
  own?: ValueEncoder,
): ValueEncoder {
  usual ??= new ValueEncoder();
  // A getter that runs a job, or prints, in the middle of a walk gets an encoder of its own.
  const encoder = own ?? (usual.busy ? new ValueEncoder() : usual);
  encoder.name = name;
  encoder.role = role;
  encoder.ids = ids;
  encoder.terms = terms;
  if (transfers?.length) encoder.transfers = new Set(transfers);
  let result: number | Refusal;
  try {
    result = encoder.run(value, MAX_BYTES);
  } catch (error) {
    encoder.release();
    if (!isStackOverflow(error)) throw error;
    result = { reason: 'depth', part: undefined, steps: [] };
  }
  if (typeof result === 'number') return encoder;
  encoder.release();
  const error = refusalError(result, encoder.role);
  explained.add(error);
  throw error;
}
