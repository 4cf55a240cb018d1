import { messageOf } from '../../../../sync/support/arguments/checks.js';
import { warn } from '../../../../sync/support/errors/warn.js';

/** Hands `error`, which belongs to no job, to `onError` after the host's steps. Without that, or if it fails, prints a warning. */
export function reportError(onError: ((error: Error) => unknown) | undefined, error: Error): void {
  if (onError === undefined) {
    warn(error);
    return;
  }
  Promise.resolve(error)
    .then(onError)
    .catch((cause: unknown) => {
      warn(error);
      warn(new Error(`the pool's onError failed: ${messageOf(cause)}`, { cause }));
    });
}
