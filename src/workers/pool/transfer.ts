import { wrongType } from '../../sync/support/checks.js';
import { thisWorker } from './this-worker.js';

/**
 * Marks `value`, which a job is about to return, so that the buffers in `list` are moved instead of copied. Returns
 * `value` itself.
 *
 * ```ts
 * export const fill = (size: number) => { const bytes = new Uint8Array(size); return transfer(bytes, [bytes.buffer]); };
 * ```
 */
export function transfer<T extends object>(value: T, list: readonly object[]): T {
  if (typeof value !== 'object' || value === null) throw wrongType('value', 'an object', value);
  if (!Array.isArray(list)) throw wrongType('list', 'an array', list);
  thisWorker.transfers.set(value, list);
  return value;
}

/** Returns what `transfer` noted for `value`, once. */
export function takeTransfers(value: unknown): Transferable[] | undefined {
  if (typeof value !== 'object' || value === null) return undefined;
  const list = thisWorker.transfers.get(value);
  if (list !== undefined) thisWorker.transfers.delete(value);
  return list as Transferable[] | undefined;
}
