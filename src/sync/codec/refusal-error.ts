// Apart from refusal.ts, which a pool's worker loads at its start.
import { SHARED, show } from '../support/arguments/checks.js';
import { MAX_DEPTH } from './format.js';
import { pathOf, type Reason, type Refusal } from './refusal.js';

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
