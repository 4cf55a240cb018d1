/** A function of the library that the user calls. */
export type Entry = (...args: never) => unknown;

/** The stack from the caller of `entry` on. It is whole without an `entry`, or on an engine that cannot cut it. */
export function callSite(entry: Entry | undefined): Error {
  if (entry === undefined || Error.captureStackTrace === undefined) return new Error();
  // Not `new Error()`, which would walk the stack a second time.
  const site: Error = Object.create(Error.prototype);
  Error.captureStackTrace(site, entry);
  return site;
}

/** The frames of a stack, without the line that names the error where the engine writes one. */
export function framesOf(site: Error): string {
  // A program's own `Error.prepareStackTrace` may return anything.
  return typeof site.stack === 'string' ? site.stack.replace(/^Error.*\n?/, '') : '';
}

/** Gives an error that a timer makes the frames of the call that set the timer. `text` may say more than its message. */
export function restack<E extends Error>(error: E, site: Error, text: string = error.message): E {
  // A site has no frames if a tail call took its entry off the stack.
  error.stack = `${error.name}: ${text}\n${framesOf(site) || framesOf(new Error())}`;
  return error;
}
