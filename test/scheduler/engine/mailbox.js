// Messages between a scenario's threads, in its shared memory. As with a port, a post is one step, and each message is
// a task of its own on the thread that gets it.

/** The word that holds the length of the text, which follows it with a message on each line. */
const LENGTH = 0;
export const MAILBOX_WORDS = 1024;

const textOf = (mailbox) => Buffer.from(mailbox.buffer, 4);

function stringify(t, message) {
  return JSON.stringify(message, (_, value) => {
    if (value instanceof SharedArrayBuffer) return { sharedBuffer: t.buffers.indexOf(value) };
    if (value instanceof Uint8Array) return { byteList: [...value] };
    return value instanceof Map ? { entryList: [...value] } : value;
  });
}

function parse(t, line) {
  return JSON.parse(line, (_, value) => {
    if (value?.sharedBuffer !== undefined) return t.buffers[value.sharedBuffer];
    if (value?.byteList !== undefined) return Uint8Array.from(value.byteList);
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

/** Hands each message to `take`, until one is 'end'. */
export async function listen(t, mailbox, take) {
  for (let at = 0; ; ) {
    await (t.quietly(() => t.host.waitAsync(mailbox, LENGTH, at)) ?? t.delay(0));
    // What came before a post happens before its message is taken.
    t.quietly(() => t.host.load(mailbox, LENGTH));
    const end = textOf(mailbox).indexOf('\n', at);
    const message = parse(t, textOf(mailbox).toString('utf8', at, end));
    at = end + 1;
    if (message === 'end') return;
    await take(message);
  }
}
