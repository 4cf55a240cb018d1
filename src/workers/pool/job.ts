import { encodedBytes, tryEncode } from '../../sync/data/codec/index.js';
import type { Linked } from '../priority-queue.js';
import { clone } from '../runtime/clone.node.js';
import { MAX_PAYLOAD, type Posting } from './board.js';
import type { Member } from './member.js';
import { cloneFailure } from './messages.js';

const NO_WORDS: Int32Array = /* @__PURE__ */ new Int32Array(0);

/** Encoded jobs share buffers of this many words, since a buffer each would cost more than the rest of a job. */
const CHUNK_WORDS = 8192;
let chunk: Int32Array = NO_WORDS;
let chunkUsed = 0;
let encoded: Int32Array = NO_WORDS;
let encodedFrom: Uint8Array | undefined;

let lastGroup = 0;

/** The unfinished jobs of a `map` or `stream`. */
export class Group extends Set<Job> {
  /** Above 0, and the same for no other group of a pool until it wraps. */
  readonly id: number = (lastGroup++ % 0x3fff_ffff) + 1;
  /** How many jobs it has ever had. */
  accepted = 0;
}

/** One call of `pool.run`, from its acceptance until its worker is through with it. */
export class Job implements Linked, Posting {
  previous: Linked | undefined = undefined;
  next: Linked | undefined = undefined;
  id = 0;
  submittedAt = 0;
  group: Group | undefined = undefined;
  /** Which of its group's jobs it is. */
  index = 0;

  // The arguments are one or the other: encoded for the board, or cloned for a message.
  words: Int32Array = NO_WORDS;
  offset = 0;
  length = 0;
  clone: { args: unknown[]; transfer: Transferable[] } | undefined = undefined;

  /** Where it stands on the board, while `isPosted`. */
  position = 0;
  isPosted = false;
  /** The worker that was assigned it, or has started it. */
  member: Member | undefined = undefined;
  /** Above 0 once it has started, and larger for a later start. */
  startOrder = 0;
  /** A fresh worker has ended between being sent this job and starting it. */
  hasLostAWorker = false;
  isSettled = false;
  cancelTimeout: (() => void) | undefined = undefined;
  signal: AbortSignal | undefined = undefined;
  readonly timed: boolean;

  constructor(
    readonly name: string,
    readonly priority: number,
    readonly timeout: number,
    readonly resolve: (value: unknown) => void,
    readonly reject: (error: unknown) => void,
  ) {
    this.timed = timeout !== Infinity;
  }

  get groupId(): number {
    return this.group?.id ?? 0;
  }

  /** Copies the arguments, so that the job gets them as they are now however long it waits. */
  capture(args: unknown[], transfer: Transferable[] | undefined): void {
    const length = transfer?.length ? -1 : tryEncode([this.name, args], MAX_PAYLOAD);
    if (length >= 0) {
      this.#keepEncoded(length);
      return;
    }
    try {
      this.clone = clone({ args, transfer: transfer ?? [] }, transfer ?? []);
    } catch (error) {
      throw cloneFailure(args, 'args', error);
    }
  }

  dropArguments(): void {
    this.words = NO_WORDS;
    this.clone = undefined;
  }

  #keepEncoded(length: number): void {
    if (encodedBytes() !== encodedFrom) {
      encodedFrom = encodedBytes();
      encoded = new Int32Array(encodedFrom.buffer, 0, encodedFrom.length >> 2);
    }
    const count = (length + 3) >> 2;
    if (chunkUsed + count > chunk.length) {
      chunk = new Int32Array(CHUNK_WORDS);
      chunkUsed = 0;
    }
    for (let word = 0; word < count; word++) chunk[chunkUsed + word] = encoded[word];
    this.words = chunk;
    this.offset = chunkUsed;
    this.length = length;
    chunkUsed += count;
  }
}
