/** The frames of a stack, without the line that names the error where the engine writes one. */
export function framesOf(site: Error): string {
  // A program's own `Error.prepareStackTrace` may return anything.
  return typeof site.stack === 'string' ? site.stack.replace(/^Error.*\n?/, '') : '';
}

/** Gives an error that a timer makes the frames of the call that set the timer. `text` may say more than its message. */
export function restack<E extends Error>(error: E, site: Error, text: string = error.message): E {
  error.stack = `${error.name}: ${text}\n${framesOf(site)}`;
  return error;
}
