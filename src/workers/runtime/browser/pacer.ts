import { nextTurn } from '../../../sync/support/browser/timers.js';
import type { Pacer } from '../thread-types.js';

export function createPacer(step: () => void): Pacer {
  let isDue = false;
  const fire = (): void => {
    isDue = false;
    step();
  };
  return () => {
    if (!isDue) nextTurn(fire);
    isDue = true;
  };
}
