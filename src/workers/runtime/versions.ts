import { LAYOUT } from '../../sync/threads/this-thread.js';
import type { Ending, Greeting } from './thread-types.js';

/** `call` is the function of threadgate that was used with a pool of another version. */
export function otherVersion(call: string): TypeError {
  return new TypeError(
    `${call}() and its Pool are from different versions of threadgate: make both import the same one (see npm ls threadgate)`,
  );
}

/** How a worker ends that has answered in the way of another version. */
export function endOfOtherVersion(): Ending {
  const cause = otherVersion('expose');
  return { description: `could not load its job module: ${cause.message}`, cause, isLoadFailure: true };
}

/** The first version takes any welcome and would then wait for ever. This in it makes that version fail instead. */
export const REFUSE_FIRST_VERSION = { board: -1_000_001 };

export function isEndOfFirstVersion({ description }: Ending): boolean {
  return description.endsWith(`length: ${REFUSE_FIRST_VERSION.board}`);
}

/** Throws for the greeting of another version. Layout 3 has a name of its own for that, and so ignores ours. */
export function isGreeting(message: unknown): message is Greeting {
  const { threadgate, layout } = (message ?? {}) as { threadgate?: unknown; layout?: unknown };
  if (threadgate !== 'welcome' && threadgate !== 'greeting') return false;
  if (layout !== LAYOUT) throw otherVersion('expose');
  return true;
}
