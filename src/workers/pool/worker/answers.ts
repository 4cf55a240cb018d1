import { TimedSpin } from '../../../sync/support/memory/spin.js';
import { nextTurn } from '../../../sync/support/node/timers.js';
import { now } from '../../../sync/support/time/clock.js';
import { outsideCaller } from '../../runtime/outside-caller.js';
import { Kind, type NoticeHeader, type NoticeMessage } from '../shared/messages.js';
import { type Attach, createHeader, revive, unreadable } from '../shared/notices.js';
import { LOOKS } from '../shared/sleep-flag.js';
import { ValueDecoder } from '../shared/values/decoder.js';
import type { Attachments } from '../shared/values/format.js';
import type { WorkerState } from '../shared/worker-state.js';

/** A running job that may get answers. */
export interface AnswerTaker {
  readonly isWaiting: boolean;
  take(kind: Kind, serial: number, value: unknown): void;
}

/** Takes in the host's answers to this thread's jobs, and waits for them in either form. */
export class Answers {
  /** By job. An answer for any other job is dropped. */
  readonly takers: Map<number, AnswerTaker> = new Map();
  readonly #header = createHeader();
  readonly #decoder = new ValueDecoder((id, attachments) => revive(attachments?.shared.get(id), this.#attach));
  readonly #asyncSpin = new TimedSpin();
  readonly #blockingSpin = new TimedSpin();
  #isDue = false;
  #isParked = false;
  readonly #state: WorkerState;
  readonly #takeMessages: (() => void) | undefined;
  readonly #attach: Attach;

  /**
   * `takeMessages` reads the host's messages without the event loop, where the runtime can. `attach` is that of the job
   * module's copy of the library, since a worker's own may not be loaded, and a blocked job cannot wait for that.
   */
  constructor(state: WorkerState, takeMessages: (() => void) | undefined, attach: Attach) {
    this.#state = state;
    this.#takeMessages = takeMessages;
    this.#attach = attach;
  }

  /** Returns whether there was an answer in shared memory. */
  look(): boolean {
    const { answers } = this.#state;
    if (!answers.look()) return false;
    // Answers need no order among them, so none waits for a message.
    while (answers.pop(this.#header, 0, this.#decoder.input)) this.#take(this.#header, undefined);
    return true;
  }

  takeMessage(message: NoticeMessage): void {
    this.#decoder.input.prepare(message.length).set(new Uint8Array(message.bytes));
    this.#take(message, message.attachments);
  }

  /** From the next turn of the event loop, looks for answers until no job waits for one. */
  expect(): void {
    if (this.#isDue) return;
    this.#asyncSpin.begin();
    this.#lookNextTurn();
  }

  /** Blocks until `isDone`, which is asked after every answer and cancellation, or until `deadline`. */
  block(isDone: () => boolean, deadline: number): void {
    const { awaitsAnswer } = this.#state;
    const spin = this.#blockingSpin;
    spin.begin();
    for (;;) {
      awaitsAnswer.announce();
      this.look();
      if (isDone()) break;
      this.#takeMessages?.();
      if (isDone()) break;
      while (spin.goesOn() && awaitsAnswer.staysSet(LOOKS));
      if (spin.isOn) continue;
      const left = deadline === Infinity ? deadline : deadline - now();
      if (left <= 0) break;
      awaitsAnswer.block(left);
    }
    spin.end();
  }

  #take({ kind, job, serial, length }: NoticeHeader, attachments: Attachments | undefined): void {
    let value: unknown;
    try {
      if (kind <= Kind.Threw) value = this.#decoder.unpack(length, attachments);
    } catch (error) {
      value = unreadable(kind === Kind.Returned ? 'result' : 'error', error);
      kind = Kind.Threw;
    }
    this.takers.get(job)?.take(kind, serial, value);
  }

  get #isAwaited(): boolean {
    for (const taker of this.takers.values()) if (taker.isWaiting) return true;
    return false;
  }

  #lookNextTurn(): void {
    this.#isDue = true;
    nextTurn(this.#onTurn);
  }

  readonly #onTurn = (): void => {
    const spin = this.#asyncSpin;
    const wasSpinning = spin.isOn;
    this.#isDue = false;
    if (!wasSpinning) this.#state.awaitsAnswer.announce();
    const hasNews = this.look();
    if (hasNews) spin.end();
    if (!this.#isAwaited) return;
    if (hasNews) this.expect();
    else if (wasSpinning) {
      spin.goesOn();
      this.#lookNextTurn();
    } else if (!this.#isParked) outsideCaller(this.#park);
  };

  readonly #park = (): void => {
    this.#isParked = this.#state.awaitsAnswer.sleep()?.then(this.#onWoken) !== undefined;
    if (!this.#isParked) this.#lookNextTurn();
  };

  readonly #onWoken = (): void => {
    this.#isParked = false;
    if (!this.#isDue) this.#onTurn();
  };
}
