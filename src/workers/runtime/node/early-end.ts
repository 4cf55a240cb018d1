// How a blocked thread learns why a pool's worker has ended before its greeting, on any system.

import { messageOf } from '../../../sync/support/arguments/checks.js';
import { threads } from '../../../sync/support/node/builtins.js';
import { endingByError, endingByExit } from '../endings.js';
import type { Ending } from '../thread-types.js';
import { onOwnEnd } from './last-words.js';
import { HAS_ENDED, MAX_MESSAGE, ownStart, phaseOf, STARTING, TEXT, thisStart } from './start-record.js';

/** Has a pool's worker that ends before its greeting say why. The script of start-script.ts writes the same. */
export function reportEarlyEnd(): void {
  // A start-up snapshot is built without threads.
  const start = threads?.isMainThread === false && !thisStart.isWatched ? ownStart() : undefined;
  if (start === undefined || phaseOf(start) !== STARTING) return;
  const { words } = start;
  thisStart.isWatched = true;
  onOwnEnd((exitCode, uncaught) => {
    if (phaseOf(start) !== STARTING || Atomics.load(words, HAS_ENDED) === 1) return;
    const text = JSON.stringify([exitCode, uncaught && messageOf(uncaught.error).slice(0, MAX_MESSAGE)]);
    for (let at = 0; at < text.length; at++) words[TEXT + at] = text.charCodeAt(at);
    Atomics.store(words, HAS_ENDED, 1);
  });
}

/** What the worker has said of its end, if anything. */
export function earlyEnding(words: Int32Array): Ending | undefined {
  if (Atomics.load(words, HAS_ENDED) === 0) return undefined;
  const [exitCode, message, code] = JSON.parse(String.fromCharCode(...words.subarray(TEXT, words.indexOf(0, TEXT))));
  if (typeof message !== 'string') return endingByExit(exitCode);
  return endingByError(Object.assign(new Error(message), code && { code }));
}
