import { homeTable } from '../../sync/core/this-thread.js';
import { now } from '../../sync/support/clock.js';
import type { Ending, Launch } from '../runtime/thread-types.js';
import { openLine } from '../runtime/threads.node.js';
import type { Board } from './board.js';
import type { Job } from './job.js';
import { messageOf, type Report, type WorkerMessage } from './messages.js';
import { Seat } from './seat.js';
import { unpackThrown } from './thrown.js';

/** What a member tells its pool. */
export interface MemberEvents {
  reported(member: Member, report: Report): void;
  /** A report came that this thread cannot read. */
  unreadable(member: Member, cause: unknown): void;
  ended(member: Member, ending: Ending): void;
}

/** One worker, as its pool sees it. */
export class Member {
  readonly number: number;
  readonly seat: Seat = new Seat();
  readonly port: MessagePort;
  /** The job that was sent to it by message and is not known to have started. */
  assigned: Job | undefined;
  /** The board's next position at that moment. What it claims from there on, it starts after that job. */
  assignedAt = 0;
  /** How many jobs it has started whose reports have not come. */
  owed = 0;
  /** It has started a job or cost one, so replacing it cannot go on for ever. */
  hasUsedAJob = false;
  cannotLoad = false;
  lastBusyAt: number = now();
  /** The pool has told it to end. */
  isDismissed = false;
  hasEnded = false;
  /** Called when it has ended. */
  onEnd: (() => void) | undefined;
  readonly terminate: () => void;

  constructor(number: number, board: Board, launch: Launch, events: MemberEvents) {
    this.number = number;
    let loadFailure: Ending | undefined;
    const onMessage = (data: unknown): void => {
      const message = data as WorkerMessage;
      if (Array.isArray(message)) {
        events.reported(this, message);
        return;
      }
      const cause = unpackThrown(message.loadError);
      loadFailure = {
        description: `could not load its job module: ${messageOf(cause)}${message.advice ? `. ${message.advice}` : ''}`,
        cause,
      };
      this.cannotLoad = true;
      this.terminate();
    };
    const [ours, port] = openLine(onMessage, (cause) => events.unreadable(this, cause));
    this.port = ours;
    const shared = {
      board: board.words.buffer as SharedArrayBuffer,
      seat: this.seat.words.buffer as SharedArrayBuffer,
      table: homeTable().buffer,
    };
    try {
      this.terminate = launch({ threadgate: 'welcome', number, ...shared, port }, (ending) => {
        this.hasEnded = true;
        events.ended(this, loadFailure ?? ending);
        this.onEnd?.();
        this.hangUpIfDone();
      });
    } catch (error) {
      ours.close();
      throw error;
    }
  }

  /** The line stays open after the worker's end for reports that it had already posted. */
  hangUpIfDone(): void {
    if (this.hasEnded && this.owed === 0) this.port.close();
  }
}
