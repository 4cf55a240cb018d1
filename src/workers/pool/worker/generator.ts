import { isThenable } from '../../../sync/support/arguments/thenables.js';
import { pace } from '../../../sync/support/time/pace.js';
import { Kind } from '../shared/messages.js';
import { pack } from '../shared/values/pack.js';
import type { HostLink } from './host-link.js';

/** Calls a piece of a job's own code, with its `currentJob` and in its caller's context. */
export type Enter = (piece: () => unknown) => unknown;

type AnyIterator = Iterator<unknown> | AsyncIterator<unknown>;

/** A compiler may have made a plain iterator of a generator. */
export function isGenerator(value: unknown): value is AnyIterator {
  const candidate = value as Partial<AnyIterator> | null | undefined;
  if (typeof candidate?.next !== 'function') return false;
  return Symbol.iterator in candidate || Symbol.asyncIterator in candidate;
}

function ignore(): void {}

/** Sends the values of the generator that job `name` has `returned`, no more than `readAhead` ahead of the caller's loop. */
export async function runGenerator(
  name: string,
  returned: unknown,
  readAhead: number,
  link: HostLink,
  enter: Enter,
): Promise<void> {
  const generator = isThenable(returned) ? await returned : returned;
  if (!isGenerator(generator)) throw new TypeError(`job "${name}" is not a generator: call it with pool.run()`);
  const { job, reporter, answers } = link;
  const next = (): unknown => generator.next();
  const end = async (): Promise<unknown> => enter(() => generator.return?.());
  for (let sent = 0; ; ) {
    // An inline generator shares its thread with the loop, and one on a worker may share it with other jobs.
    const turn = pace();
    if (turn !== undefined) await turn;
    answers.look();
    if (link.hasLeft || job.cancellation() !== undefined) break;
    if (sent - link.taken >= readAhead) {
      await link.pause().catch(ignore);
      continue;
    }
    const step = enter(next);
    const { done, value } = (isThenable(step) ? await step : step) as IteratorResult<unknown>;
    if (done) return;
    try {
      reporter.inform(Kind.Yielded, job.id, pack(undefined, value, 'yielded'));
    } catch (error) {
      await end().catch(ignore);
      throw error;
    }
    sent++;
  }
  reporter.inform(Kind.Stopped, job.id, pack(undefined, undefined, 'yielded'));
  await end();
}
