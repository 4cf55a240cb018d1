import { isPlainObject, messageOf } from '../../../../sync/support/arguments/checks.js';
import { isMap, isNativeError, isSet } from '../../../../sync/support/arguments/realms.js';
import { clone } from '../../../runtime/node/clone.js';
import { describe, isEmptied, isRefused, search, warnOfLoss } from './losses.js';

function isInstance(part: object): boolean {
  return !isPlainObject(part) && !Array.isArray(part) && !ArrayBuffer.isView(part);
}

/** A container is refused for a member, and its class says nothing of that. */
function isLeaf(part: object): boolean {
  return isInstance(part) && !isMap(part) && !isSet(part) && !isNativeError(part);
}

/** Workers start at any time, and must all get the same. The runtime hands it to them, so its rules hold and not ours. */
export function copyOfWorkerData(workerData: unknown): unknown {
  let copy: unknown;
  try {
    copy = clone(workerData, []);
  } catch (cause) {
    const [found] = search(workerData, (part) => isLeaf(part) && isRefused(part));
    const why =
      found === undefined
        ? messageOf(cause)
        : describe(...found, 'workerData')
            .reverse()
            .join(' is ');
    throw new TypeError(`workerData cannot be cloned for another thread: ${why}`, { cause });
  }
  for (const found of search(workerData, (part) => isLeaf(part) && isEmptied(part)))
    warnOfLoss(...describe(...found, 'workerData'));
  return copy;
}
