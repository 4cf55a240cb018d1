import type { Pacer } from './thread-types.js';
import { nextTurn } from './threads.browser.js';

export function createPacer(step: () => void): Pacer {
  return () => nextTurn(step);
}
