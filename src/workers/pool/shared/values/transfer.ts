import { wrongType } from '../../../../sync/support/arguments/checks.js';
import { perThread } from '../../../../sync/support/node/per-thread.js';
import { LAYOUT } from '../../../../sync/threads/this-thread.js';
import { otherVersion } from '../../../runtime/versions.js';
import { checkNotFirstVersion } from '../this-worker.js';

/** One call of `transfer`. All versions keep theirs in one table, so that a pool notices that of another. */
class Mark {
  readonly layout: number = LAYOUT;

  constructor(readonly list: readonly object[]) {}

  /** Layout 3 takes a mark for the list itself. */
  [Symbol.iterator](): never {
    throw otherVersion('transfer');
  }
}

/** What `transfer` has noted. A job module may load another copy of the library than its worker did. */
interface Marks {
  lists: WeakMap<object, Mark>;
  /** No fewer than there are in `lists`, so that most programs never look there. */
  count: number;
}

export const marks: Marks = /* @__PURE__ */ perThread<Marks>('threadgate.transfers.v1', () => ({
  lists: new WeakMap(),
  count: 0,
}));

/**
 * Marks `value` so that the `ArrayBuffer`s and `MessagePort`s in `list` are moved to the other thread instead of
 * copied. `value` must then be sent as a job's result or argument, or as a part of one, which detaches them on this
 * thread. Returns `value` itself.
 *
 * ```ts
 * export function makeBytes(size: number) {
 *   const bytes = new Uint8Array(size);
 *   return transfer(bytes, [bytes.buffer]);
 * }
 * ```
 */
export function transfer<T extends object>(value: T, list: readonly object[]): T {
  if (typeof value !== 'object' || value === null) throw wrongType('value', 'an object', value);
  if (!Array.isArray(list)) throw wrongType('list', 'an array', list);
  checkNotFirstVersion('transfer');
  if (!marks.lists.has(value)) marks.count++;
  marks.lists.set(value, new Mark(list));
  return value;
}

/** Returns what `transfer` noted for `value`, once. */
export function takeMark(value: object): readonly object[] | undefined {
  const mark = marks.lists.get(value);
  if (mark === undefined) return undefined;
  marks.lists.delete(value);
  marks.count--;
  if (mark.layout !== LAYOUT) throw otherVersion('transfer');
  return mark.list;
}
