import { vi } from 'vitest';
import { flush } from './helpers.js';

/** The warnings that `action` gives. */
export async function warningsOf(action) {
  const spy = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  try {
    await action();
    await flush();
    return spy.mock.calls.map(([text]) => text);
  } finally {
    spy.mockRestore();
  }
}
