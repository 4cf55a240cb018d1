import { nextTurn } from '../../sync/support/timers.browser.js';
import type { Pacer } from './thread-types.js';

export function createPacer(step: () => void): Pacer {
  return () => nextTurn(step);
}
