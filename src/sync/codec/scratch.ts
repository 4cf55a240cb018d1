import { bufferOver } from './text.js';

const INITIAL_BYTES = 1024;

/** A buffer up to this size is kept for good. */
const MODEST_BYTES = 64 * 1024;

/** A larger one goes after this many values in a row that each needed under a quarter of it. */
const PATIENCE = 64;

/** Above this size it goes at the first such value. */
const HUGE_BYTES = 16 * 1024 * 1024;

/** What `shrink` leaves alone. */
const KEPT_BYTES = 1024 * 1024;

/** A reusable buffer, its length a multiple of 8, that grows on demand and shrinks once large values stop coming. */
export class Scratch {
  bytes: Uint8Array<ArrayBuffer> = new Uint8Array(INITIAL_BYTES);
  words: Int32Array = new Int32Array(this.bytes.buffer);
  view: DataView = new DataView(this.bytes.buffer);
  protected native: Buffer | undefined = bufferOver(this.bytes);
  position = 0;
  /** Only then is there a need for `trim` or `shrink`. */
  isLarge = false;
  #smallUses = 0;

  /** Changes to a buffer of at least `size` bytes, keeping what lies before `position`. */
  protected resize(size: number): void {
    const bytes = new Uint8Array(Math.ceil(Math.max(size, INITIAL_BYTES) / 8) * 8);
    bytes.set(this.bytes.subarray(0, this.position));
    this.bytes = bytes;
    this.words = new Int32Array(bytes.buffer);
    this.view = new DataView(bytes.buffer);
    this.native = bufferOver(bytes);
    this.isLarge = bytes.length > MODEST_BYTES;
    this.#smallUses = 0;
  }

  /** Drops a large buffer at once, for a user whose next value may be far off. */
  shrink(): void {
    if (this.bytes.length <= KEPT_BYTES) return;
    this.position = 0;
    this.resize(0);
  }

  /** Notes that a value needed `size` bytes of a large buffer, and shrinks to that if it has been too large for long enough. */
  trim(size: number): void {
    const capacity = this.bytes.length;
    if (size >= capacity / 4) this.#smallUses = 0;
    else if (++this.#smallUses >= PATIENCE || capacity > HUGE_BYTES) this.resize(size);
  }
}
