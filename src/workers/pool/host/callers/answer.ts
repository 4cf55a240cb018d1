// The one way back to a running job.

import { ThreadgateError } from '../../../../sync/support/errors/errors.js';
import { after } from '../../../../sync/support/time/clock.js';
import { clone } from '../../../runtime/node/clone.js';
import { Kind } from '../../shared/messages.js';
import { createHeader, isPlain, toMessage } from '../../shared/notices.js';
import { MAX_LENGTH } from '../../shared/outbox.js';
import type { ValueEncoder } from '../../shared/values/encoder.js';
import { cloneFailure, pack } from '../../shared/values/pack.js';
import { packThrown } from '../../shared/values/thrown-encoder.js';
import { type Job, State } from '../jobs/job.js';
import type { WorkerHandle } from '../workers/worker-handle.js';

const header: ReturnType<typeof createHeader> = /* @__PURE__ */ createHeader();

function cannotReceive(): Error {
  return new ThreadgateError(
    'the answer to callSync() is too large, or has parts that need a message, and this runtime delivers none while ' +
      'the thread is blocked: use await call() instead',
  );
}

/** Returns false if it has to wait for room in the outbox. */
function send(worker: WorkerHandle, encoded: ValueEncoder, mayPost: boolean): boolean {
  const { answers, awaitsAnswer } = worker.state;
  header.length = encoded.out.position;
  try {
    const fits = isPlain(encoded) && header.length <= MAX_LENGTH;
    if (!fits && !mayPost) throw cannotReceive();
    if (!fits || !answers.push(header, 0, encoded.out)) {
      if (!mayPost) return false;
      const [answer, transfer] = toMessage(header, encoded);
      worker.send({ type: 'answer', answer }, transfer);
    }
    awaitsAnswer.wake();
    if (encoded.copied !== undefined) clone(undefined, encoded.copied);
    return true;
  } finally {
    encoded.release();
  }
}

/** Answers the call or the values of `job`, unless that has ended. With `isBlocked`, the job does not return to its event loop. */
export function answer(job: Job, kind: Kind, serial: number, value?: unknown, isBlocked = false): void {
  if (job.state === State.Done) return;
  const worker = job.worker as WorkerHandle;
  try {
    const encoded = kind === Kind.Threw ? packThrown(value) : pack(undefined, value, 'result');
    header.kind = kind;
    header.job = job.id;
    header.serial = serial;
    // A blocked job is emptying the outbox, but tells nobody when it has.
    if (!send(worker, encoded, !isBlocked || worker.readsWhileBlocked))
      after(1, () => answer(job, kind, serial, value, true));
  } catch (error) {
    const failure =
      error instanceof ThreadgateError ? error : cloneFailure(kind === Kind.Threw ? 'error' : 'result', error);
    answer(job, Kind.Threw, serial, failure, isBlocked);
  }
}
