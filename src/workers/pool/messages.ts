import { isPlainObject, SHARED } from '../../sync/support/checks.js';
import { isError, isMap, isSet } from '../../sync/support/realms.js';
import type { Thrown } from './thrown.js';

/** The pool's first message to a worker. Everything later goes through `port`, which user code never sees. */
export interface Welcome {
  threadgate: 'welcome';
  number: number;
  board: SharedArrayBuffer;
  seat: SharedArrayBuffer;
  /** The pool's thread table, for a worker that could not inherit it. */
  table: SharedArrayBuffer;
  port: MessagePort;
}

export function isWelcome(message: unknown): message is Welcome {
  return (message as Welcome | null)?.threadgate === 'welcome';
}

/** A job that cannot go on the board. */
export interface Assignment {
  id: number;
  timed: boolean;
  groupId: number;
  name: string;
  args: unknown[];
}

/** How a job ended, with times by `sharedNow`. One with `thrown` failed. */
export type Report = [id: number, startedAt: number, ranFor: number, value: unknown, thrown?: Thrown];

/** What a worker posts. */
export type WorkerMessage = Report | { loadError: Thrown; advice: string | undefined };

/** The path of the first function or symbol in `root`, and which of the two it is. */
function findUncloneable(root: unknown, name: string): [string, string] | undefined {
  const seen = new Set<unknown>();
  const parts: [unknown, string][] = [[root, name]];
  for (const [value, path] of parts) {
    if (typeof value === 'function' || typeof value === 'symbol') return [path, typeof value];
    if (typeof value !== 'object' || value === null || seen.has(value) || SHARED in value) continue;
    seen.add(value);
    if (isMap(value) || isSet(value)) {
      let at = 0;
      for (const entry of value) parts.push([entry, `${path}.<entry ${at++}>`]);
    } else if (!ArrayBuffer.isView(value)) {
      for (const [key, field] of Object.entries(value)) {
        parts.push([field, Array.isArray(value) ? `${path}[${key}]` : `${path}.${key}`]);
      }
    }
  }
  return undefined;
}

/** Explains why `value`, which is called `name`, could not be cloned. */
export function cloneFailure(value: unknown, name: string, cause: unknown): TypeError {
  let found: [string, string] | undefined;
  try {
    found = findUncloneable(value, name);
  } catch {
    // A getter threw again. `cause` is what it threw the first time.
  }
  const reason = isError(cause) || isPlainObject(cause) ? cause.message : cause;
  return new TypeError(
    found
      ? `${found[0]} is a ${found[1]}, which cannot be cloned for another thread`
      : `${name} cannot be cloned for another thread: ${String(reason)}`,
    { cause },
  );
}

/** The text of whatever a worker threw. It never throws, which would take the pool's thread down with the worker. */
export function messageOf(thrown: unknown): string {
  try {
    return String((thrown as Error | null | undefined)?.message ?? thrown);
  } catch {
    return 'a value that has no text';
  }
}

/** Stands for the run time in the report of a job that was skipped, since an earlier one of its group had failed. */
export const NEVER_RAN = -1;
