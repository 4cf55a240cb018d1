import { isThenable } from '../../../../sync/support/arguments/thenables.js';
import { ClosedError } from '../../../../sync/support/errors/errors.js';
import { Kind } from '../../shared/messages.js';
import { type Job, type Notice, State } from '../jobs/job.js';
import { answer } from './answer.js';
import { type Caller, functionsOf, hasFunction } from './caller.js';
import type { HostWaits } from './host-waits.js';

function unknownName(name: string, hosts: object[]): TypeError {
  const known = [...new Set(hosts.flatMap(functionsOf))].join(', ');
  return new TypeError(`there is no host function named "${name}": the host option has ${known || 'no functions'}`);
}

/** Runs the host functions that jobs call, and answers each call once. */
export class HostCalls {
  readonly #waits: HostWaits;
  readonly #isInlinePool: boolean;

  constructor(waits: HostWaits, isInlinePool: boolean) {
    this.#waits = waits;
    this.#isInlinePool = isInlinePool;
  }

  /** Without a `caller`, the job has no host functions, and none of the user's code runs. */
  serve(job: Job, { kind, serial, name, value, isUnreadable }: Notice, caller: Caller | undefined): void {
    const blocks = kind === Kind.BlockingCall;
    const wait = this.#waits.beginCall(job, blocks);
    const end = (how: Kind, outcome: unknown): void => {
      this.#waits.endCall(wait);
      answer(job, how, serial, outcome, blocks);
    };
    let result: unknown;
    try {
      if (isUnreadable) throw value;
      if (job.state === State.Abandoned)
        throw new ClosedError(`the caller of job "${job.name}" no longer waits for it`);
      const host = caller?.hosts.find((each) => hasFunction(each, name));
      if (caller === undefined || host === undefined) throw unknownName(name, caller?.hosts ?? []);
      result = caller.context.runInAsyncScope(
        Reflect.apply as () => unknown,
        undefined,
        ...([Reflect.get(host, name), host, value] as unknown as []),
      );
    } catch (error) {
      end(Kind.Threw, error);
      return;
    }
    if (!isThenable(result)) {
      end(Kind.Returned, result);
      return;
    }
    const whyNot = this.#whyNotAwaited(job, blocks);
    if (whyNot === undefined) {
      this.#waits.noteReturn(wait);
      Promise.resolve(result).then(
        (fulfilled) => end(Kind.Returned, fulfilled),
        (error: unknown) => end(Kind.Threw, error),
      );
      return;
    }
    // Nobody else has the promise, so its rejection would end the process.
    Promise.resolve(result).catch(() => {});
    end(Kind.Threw, new TypeError(`the host function "${name}" returned a promise, which ${whyNot}`));
  }

  #whyNotAwaited(job: Job, blocks: boolean): string | undefined {
    if (job.promise === undefined)
      return "cannot settle while pool.runSync() blocks the pool's thread: use await pool.run(), or a function that is not async";
    if (blocks && this.#isInlinePool)
      return "callSync() cannot wait for in a pool with inline, whose jobs may run on the pool's own thread: use await call()";
    return undefined;
  }
}
