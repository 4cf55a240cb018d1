import { restack } from '../support/errors/call-site.js';
import { DeadlockError, TimeoutError } from '../support/errors/errors.js';
import type { Holder, Subject } from '../threads/status.js';

/** A message names so many holders, and shows so many places at which this thread acquired. */
const MAX_HOLDERS = 8;
const MAX_TRACES = 3;

function listHolders(holders: Holder[]): string {
  const names = holders.map(({ threadId, count }) => `thread ${threadId}${count === 1 ? '' : ` (${count} times)`}`);
  if (names.length > MAX_HOLDERS) names.splice(MAX_HOLDERS, Infinity, `${names.length - MAX_HOLDERS} more`);
  return names.length === 0 ? '' : `, held by ${names.join(', ')}`;
}

/** The places that hold most come first, since a leak adds up. */
function listTraces(holders: Holder[]): string {
  const counts = new Map<string, number>();
  for (const stack of holders.flatMap(({ acquiredAt }) => acquiredAt ?? [])) {
    counts.set(stack, (counts.get(stack) ?? 0) + 1);
  }
  const places = [...counts].sort((first, second) => second[1] - first[1]).slice(0, MAX_TRACES);
  const text = places.map(
    ([stack, count]) => `This thread acquired it${count === 1 ? '' : ` ${count} times`}\n${stack}`,
  );
  return text.length === 0 ? '' : `\n${text.join('\n')}\nThe wait began`;
}

const NOTHING: Subject = { label: '', part: '', holders: [], isLocal: true };

/** Such as ` on key "ann" of SharedMap "users", held by thread 1`, and then `traces`. */
function describe({ label, part, holders }: Subject, traces: string): string {
  const what = part && label ? `${part} of ${label}` : part || label;
  return `${what && ` on ${what}`}${listHolders(holders)}${traces}`;
}

/** The error of a wait that ran out of time, with the frames of `site`, where the wait began. */
export function timedOut(
  operation: string,
  timeout: number,
  subject: Subject = NOTHING,
  site: Error = new Error(),
): TimeoutError {
  const headline = `${operation} timed out after ${timeout} ms`;
  const traces = listTraces(subject.holders);
  const text = headline + describe(subject, traces);
  // Programs compare the message of a nameless primitive that no other thread holds, so then only the stack says more.
  return restack(
    new TimeoutError(subject.label === '' && traces === '' && subject.isLocal ? headline : text),
    site,
    text,
  );
}

/** The error of a blocking wait that could never end. Its `headline` names the threads already. */
export function deadlocked(
  headline: string,
  operation: string,
  subject: Subject = NOTHING,
  site: Error = new Error(),
): DeadlockError {
  const traces = listTraces(subject.holders);
  const text = `${headline}: ${operation} waited${describe(subject, traces)}`;
  return restack(new DeadlockError(subject.label === '' && traces === '' ? headline : text), site, text);
}
