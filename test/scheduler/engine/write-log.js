// Every write of a run to shared memory, by 32-bit word, and which of them happen before each thread's next step.
// As with the board, only the worker that holds the baton touches it.

export const NONE = -1;
/** The size of a write that is not atomic. */
export const PLAIN = 0;

const MAX_WRITES = 0x1_0000;
const TABLE = 2 * MAX_WRITES;

export function createWriteLog(shared, seats) {
  const column = () => shared(Int32Array, MAX_WRITES);
  return {
    length: shared(Int32Array, 1),
    // For each write: its word's place in the table, the value and the write that it replaced, its thread and its size.
    place: column(),
    replaced: column(),
    previous: column(),
    writer: column(),
    size: column(),
    // Vector clocks, of each thread and of each atomic write. For each thread they hold a length of the log: that
    // thread's writes before it happen before the clock's owner.
    clocks: shared(Int32Array, seats * seats),
    released: shared(Int32Array, MAX_WRITES * seats),
    // A hash table from the address of a word to its last write.
    addresses: shared(Int32Array, TABLE),
    lasts: shared(Int32Array, TABLE),
  };
}

export function clearWriteLog({ length, place, addresses, clocks }) {
  for (let write = 0; write < length[0]; write++) addresses[place[write]] = 0;
  length[0] = 0;
  clocks.fill(0);
}

/** One thread's access to the log. A write goes by its place in the log. */
export class WriteLog {
  constructor(log, id, seats) {
    Object.assign(this, log, { id, seats });
  }

  #placeOf(address) {
    const { addresses } = this;
    let place = Math.imul(address, 0x9e37_79b1) >>> 15;
    while (addresses[place] !== 0 && addresses[place] !== address) place = (place + 1) & (TABLE - 1);
    return place;
  }

  lastAt(address) {
    const place = this.#placeOf(address);
    return this.addresses[place] === 0 ? NONE : this.lasts[place];
  }

  add(address, replaced, size) {
    const { id, seats } = this;
    const write = this.length[0];
    if (write === MAX_WRITES) throw new Error(`livelock: the threads have made ${MAX_WRITES} writes`);
    const place = this.#placeOf(address);
    this.length[0]++;
    this.previous[write] = this.addresses[place] === 0 ? NONE : this.lasts[place];
    this.addresses[place] = address;
    this.lasts[place] = write;
    this.place[write] = place;
    this.replaced[write] = replaced;
    this.writer[write] = id;
    this.size[write] = size;
    if (size === PLAIN) return write;
    for (let seat = 0; seat < seats; seat++) this.released[write * seats + seat] = this.clocks[id * seats + seat];
    // The other half of a 64-bit write is next.
    this.released[write * seats + id] = write + size / 4;
    return write;
  }

  /** Makes the write before this one its word's last again. */
  takeBack(write) {
    this.lasts[this.place[write]] = this.previous[write];
  }

  happensBefore(write) {
    const writer = this.writer[write];
    return writer === this.id || write < this.clocks[this.id * this.seats + writer];
  }

  /** An atomic read synchronises with the write that it sees, if that is atomic and of the same size. */
  acquire(write, size) {
    if (write !== NONE && this.size[write] === size) this.#join(this.released, write);
  }

  /** All that the thread `seat` has done happens before this thread's next step. */
  outlive(seat) {
    this.#join(this.clocks, seat);
    this.clocks[this.id * this.seats + seat] = this.length[0];
  }

  #join(rows, row) {
    const { clocks, id, seats } = this;
    for (let seat = 0; seat < seats; seat++) {
      clocks[id * seats + seat] = Math.max(clocks[id * seats + seat], rows[row * seats + seat]);
    }
  }
}
