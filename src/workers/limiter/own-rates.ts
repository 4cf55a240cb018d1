// What a limiter and this library's rate sources know of each other beyond `RateSource`. Nothing here goes by identity,
// since `threadgate/redis` is a bundle of its own.
import { SHARED } from '../../sync/support/arguments/checks.js';
import type { RateSource } from '../../sync/support/arguments/rates.js';

const COUNT: unique symbol = /* @__PURE__ */ Symbol.for('threadgate.count');
const OVERTAKEN = 'A task of higher priority has come to the front of the limiter';

/** Tells limiters the highest cost that `source` grants. */
export function withCount<Source extends RateSource>(source: Source, count: number): Source {
  return Object.defineProperty(source, COUNT, { value: count });
}

/** The highest cost that `source` grants, as far as is known. A `count` on a user's object may mean anything. */
export function countOf(source: RateSource & { count?: number; [COUNT]?: number }): number {
  return (SHARED in source ? source.count : source[COUNT]) ?? Infinity;
}

/** The reason with which a limiter aborts a request whose grant it would still use. */
export function overtaken(): DOMException {
  return new DOMException(OVERTAKEN, 'AbortError');
}

export function isOvertaken(reason: unknown): boolean {
  return (reason as Partial<Error> | null | undefined)?.message === OVERTAKEN;
}
