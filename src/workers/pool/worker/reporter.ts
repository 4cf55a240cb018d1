import { clone } from '../../runtime/node/clone.js';
import { onOwnEnd } from '../../runtime/node/last-words.js';
import { divertOutput } from '../../runtime/node/output.js';
import { weightOf, weightOfNotice } from '../shared/backlog.js';
import { type Assignment, Kind, type NoticeMessage } from '../shared/messages.js';
import { createHeader, isPlain, toMessage } from '../shared/notices.js';
import type { ValueEncoder } from '../shared/values/encoder.js';
import { cloneFailure, pack } from '../shared/values/pack.js';
import { packThrown } from '../shared/values/thrown-encoder.js';
import type { WorkerState } from '../shared/worker-state.js';

/** For how many ms console output waits for a host that does not move, which may be waiting for this very job. */
const OUTPUT_PATIENCE = 200;

/** Sends a worker's notices to the host: through the outbox, or with the same bytes by message. */
export class Reporter {
  /** How many jobs the worker is running. While there is none, the host may not be watching the outbox. */
  jobsRunning = 0;
  readonly #header = createHeader();
  #messagesSent = 0;
  readonly #state: WorkerState;
  readonly #sendMessage: (message: NoticeMessage, transfer: Transferable[]) => void;
  readonly #wakeHost: () => void;

  constructor(
    state: WorkerState,
    sendMessage: (message: NoticeMessage, transfer: Transferable[]) => void,
    wakeHost: () => void,
  ) {
    this.#state = state;
    this.#sendMessage = sendMessage;
    this.#wakeHost = wakeHost;
  }

  /** From now on it also sends this thread's console output, and why the thread ends. */
  speakForThread(): void {
    const state = this.#state;
    divertOutput(
      (isError, chunk) => this.#print(isError, chunk),
      () => state.output.drained(),
    );
    onOwnEnd((code, uncaught) => {
      if (uncaught === undefined) this.tell(Kind.Exiting, pack(undefined, code, 'result'));
      else this.tell(Kind.Uncaught, packThrown(uncaught.error));
    });
  }

  /** Sends a notice that belongs to no job. */
  tell(kind: Kind, encoded: ValueEncoder): void {
    this.send(kind, 0, 0, 0, encoded);
    this.#wakeHost();
  }

  /** Throws if the runtime refuses to clone a part. The caller wakes the host. */
  send(kind: Kind, job: number, startedAt: number, ranFor: number, encoded: ValueEncoder): void {
    const header = this.#header;
    header.kind = kind;
    header.job = job;
    header.startedAt = startedAt;
    header.ranFor = ranFor;
    header.length = encoded.out.position;
    try {
      if (encoded.copied !== undefined) clone(undefined, encoded.copied);
      const mayPush = this.jobsRunning > 0 && isPlain(encoded);
      if (!mayPush || !this.#state.outbox.push(header, this.#messagesSent, encoded.out))
        this.#postMessage(...toMessage(header, encoded));
    } finally {
      encoded.release();
    }
  }

  /** Sends back what was moved here with a job that the host has taken back. */
  sendBack({ id, attachments, moved }: Assignment): void {
    const back = { natives: [attachments.natives, moved], buffers: [], shared: new Map() };
    const header = { kind: Kind.SentBack, job: id, serial: 0, startedAt: 0, ranFor: 0, length: 0 };
    this.#postMessage({ ...header, bytes: new ArrayBuffer(0), attachments: back }, moved);
    this.#wakeHost();
  }

  #postMessage(message: NoticeMessage, transfer: Transferable[]): void {
    this.#sendMessage(message, transfer);
    this.#messagesSent = (this.#messagesSent + 1) | 0;
    this.#state.messagesSent = this.#messagesSent;
  }

  /**
   * The one way in which a running job tells its caller something. Throws if the runtime refuses to clone a part. Blocks
   * while the host is far behind, unless that makes no progress for `patience` ms.
   */
  inform(kind: Kind, job: number, encoded: ValueEncoder, serial = 0, patience: number = Infinity): void {
    const { role } = encoded;
    const length = encoded.out.position;
    const messagesBefore = this.#messagesSent;
    this.#header.serial = serial;
    try {
      this.send(kind, job, 0, 0, encoded);
    } catch (error) {
      throw cloneFailure(role, error);
    }
    const weight = weightOfNotice(length, this.#messagesSent !== messagesBefore);
    this.#wakeHost();
    this.#state.notices.add(weight, patience);
  }

  /** Returns whether more is welcome. */
  #print(isError: boolean, chunk: string | Uint8Array): boolean {
    this.tell(isError ? Kind.Stderr : Kind.Stdout, pack(undefined, chunk, 'result'));
    return this.#state.output.add(weightOf(chunk.length), OUTPUT_PATIENCE);
  }
}
