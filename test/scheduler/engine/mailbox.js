// Messages between a scenario's threads, in its shared memory. As with a port, a post is one step, and each message is
// a task of its own on the thread that gets it.

/** The word that holds the length of the text, which follows it with a message on each line. */
const LENGTH = 0;
export const MAILBOX_WORDS = 1024;

const textOf = (mailbox) => Buffer.from(mailbox.buffer, 4);

function stringify(t, message) {
  return JSON.stringify(message, (_, value) => {
    if (value instanceof SharedArrayBuffer) return { sharedBuffer: t.buffers.indexOf(value) };
    if (value instanceof ArrayBuffer) return { byteList: [...new Uint8Array(value)] };
    return value instanceof Map ? { entryList: [...value] } : value;
  });
}

function parse(t, line) {
  return JSON.parse(line, (_, value) => {
    if (value?.sharedBuffer !== undefined) return t.buffers[value.sharedBuffer];
    if (value?.byteList !== undefined) return Uint8Array.from(value.byteList).buffer;
    return value?.entryList === undefined ? value : new Map(value.entryList);
  });
}

export function post(t, mailbox, message) {
  const line = `${stringify(t, message)}\n`;
  t.pause();
  if (textOf(mailbox).write(line, mailbox[LENGTH]) < line.length) throw new Error('a mailbox is full');
  t.quietly(() => {
    t.host.add(mailbox, LENGTH, line.length);
    t.host.notifyAll(mailbox, LENGTH);
  });
}

/** One thread's end of a mailbox. */
export class Receiver {
  #t;
  #mailbox;
  /** Where the text ends that has been parsed. */
  #at = 0;
  #waiting = [];

  constructor(t, mailbox) {
    this.#t = t;
    this.#mailbox = mailbox;
  }

  /** Takes the first message that `matches`, without the event loop. */
  take(matches = () => true) {
    const [t, mailbox] = [this.#t, this.#mailbox];
    // What came before a post happens before its message is taken.
    const length = t.quietly(() => t.host.load(mailbox, LENGTH));
    const lines = textOf(mailbox).toString('utf8', this.#at, length).split('\n').slice(0, -1);
    this.#at = length;
    this.#waiting.push(...lines.map((line) => parse(t, line)));
    const index = this.#waiting.findIndex(matches);
    return index < 0 ? undefined : this.#waiting.splice(index, 1)[0];
  }

  /** Hands each message to `use`, until one is 'end'. */
  async listen(use) {
    const t = this.#t;
    for (;;) {
      const isEmpty = this.#waiting.length === 0;
      await ((isEmpty && t.quietly(() => t.host.waitAsync(this.#mailbox, LENGTH, this.#at))) || t.delay(0));
      const message = this.take();
      if (message === 'end') return;
      if (message !== undefined) await use(message);
    }
  }
}

export const listen = (t, mailbox, use) => new Receiver(t, mailbox).listen(use);
