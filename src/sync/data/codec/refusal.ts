import { SHARED, show } from '../../support/checks.js';
import { MAX_DEPTH } from './format.js';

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
export function pathOf({ steps }: Refusal, name: string): string {
  const shown = steps.map(showStep).reverse();
  if (shown.length > 2 * SHOWN_STEPS) shown.splice(SHOWN_STEPS, shown.length - 2 * SHOWN_STEPS, '…');
  return name + shown.join('');
}

export function refusalError(refusal: Refusal, name: string, limit: number): Error {
  const { reason, part, steps } = refusal;
  const path = pathOf(refusal, name);
  if (reason === 'size') {
    const where = steps.length > 0 ? `; the limit was passed at ${path}` : '';
    return new RangeError(`${name} takes more than ${limit} bytes when encoded${where}`);
  }
  if (reason === 'depth') return new RangeError(`${name} is nested more than ${MAX_DEPTH} levels deep, at ${path}`);
  return new TypeError(`${path} cannot be encoded: ${explain(reason, part)}`);
}

function explain(reason: Exclude<Reason, 'size' | 'depth'>, part: unknown): string {
  const subject = ArrayBuffer.isView(part) ? 'it is a view on' : 'it is';
  switch (reason) {
    case 'shared':
      return `${subject} a SharedArrayBuffer, which travels by postMessage, workerData or Pool`;
    case 'detached':
      return `${subject} a detached ArrayBuffer`;
    case 'resizable':
      return `${subject} a resizable ArrayBuffer; copy it with slice()`;
    case 'overlap':
      return 'it shares bytes with an earlier view on part of the same buffer; copy one, or put the whole buffer first';
    case 'type':
      if (typeof part === 'symbol') return 'it is a symbol';
      if (typeof part === 'function') return 'it is a function';
      if (Object.hasOwn(part as object, SHARED)) {
        return 'it is a threadgate primitive, which travels by postMessage, workerData or Pool';
      }
      return `it is ${show(part)}; only plain data and built-in containers are carried`;
  }
}

function showStep(step: Step): string {
  if (step === GAP) return '…';
  if (typeof step === 'object') return 'list' in step ? `.${step.list}()[${step.index}]` : `.get(${show(step.mapKey)})`;
  if (typeof step === 'number' || /^(0|[1-9]\d{0,9})$/.test(step)) return `[${step}]`;
  return /^[A-Za-z_$][\w$]{0,63}$/.test(step) ? `.${step}` : `[${show(step)}]`;
}
