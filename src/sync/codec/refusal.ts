import { show } from '../support/arguments/checks.js';

export type Reason = 'size' | 'depth' | 'type' | 'shared' | 'detached' | 'resizable' | 'overlap';

/** Stands for the steps that are not known. */
export const GAP = null;

/** One step into a value: a property's key, an array's index, or a place in a Map or Set. */
export type Step = typeof GAP | string | number | { list: 'keys' | 'values'; index: number } | { mapKey: unknown };

/** Why a value was refused. It holds no text, so a refusal that nobody reads costs little. */
export interface Refusal {
  reason: Reason;
  part: unknown;
  /** The way from the refused part out to the root. */
  steps: Step[];
}

/** How many steps a message shows at each end of a long path. */
const SHOWN_STEPS = 8;

/** The way from the root, which is called `name`, to the refused part. */
export function pathOf({ steps }: Pick<Refusal, 'steps'>, name: string): string {
  const shown = steps.map(showStep).reverse();
  if (shown.length > 2 * SHOWN_STEPS) shown.splice(SHOWN_STEPS, shown.length - 2 * SHOWN_STEPS, '…');
  return name + shown.join('');
}

function showStep(step: Step): string {
  if (step === GAP) return '…';
  if (typeof step === 'object') return 'list' in step ? `.${step.list}()[${step.index}]` : `.get(${show(step.mapKey)})`;
  if (typeof step === 'number' || /^(0|[1-9]\d{0,9})$/.test(step)) return `[${step}]`;
  return /^[A-Za-z_$][\w$]{0,63}$/.test(step) ? `.${step}` : `[${show(step)}]`;
}
