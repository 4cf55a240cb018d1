import { scryptSync } from 'node:crypto';
import { currentJob } from 'threadgate';
import { tracer } from './hash-server-tracing.js';

export { restoreTrace } from './hash-server-tracing.js';

/** One round takes some tens of milliseconds, and cannot be interrupted. So the job looks for a cancellation in between. */
export function hash(password, salt, rounds) {
  const { throwIfAborted, report } = currentJob();
  // Its parent is the request's span, since the pool has restored that context here.
  const span = tracer.startSpan('hash');
  try {
    let key = password;
    for (let round = 1; round <= rounds; round++) {
      throwIfAborted();
      key = scryptSync(key, salt, 32);
      report(round);
    }
    return key.toString('hex');
  } finally {
    span.end();
  }
}

/** This is where a worker would close its database. */
export function sayGoodbye() {
  console.log('a worker has ended in good order');
}
