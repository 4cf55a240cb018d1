// What a pool gets in place of workers and ports. Thread 1 runs the real Pool, and each further thread is one of its
// workers, in the order in which it starts them. Once they are used up, a new worker loads for ever.
import { MAILBOX_WORDS, post, Receiver } from './mailbox.js';

const FIRST_WORKER = 2;

/** The memory of a pool with `workers` threads, of one more worker, and of its own thread if `isInline`. `places` of them get pinned jobs. */
export function poolMemory({ words, JobQueue, WorkerState }, workers, lanes, places, isInline) {
  return {
    reserved: [
      ...Array.from({ length: places + 1 }, () => new JobQueue().buffer),
      ...Array.from({ length: workers + (isInline ? 2 : 1) }, () => new WorkerState(lanes).buffer),
    ],
    // Apart, since a worker's end may be announced ahead of its last messages.
    notices: words(MAILBOX_WORDS),
    exits: words(MAILBOX_WORDS),
    inboxes: Array.from({ length: workers }, () => words(MAILBOX_WORDS)),
  };
}

export function announceExit({ exits }, t, thread) {
  post(t, exits, thread - FIRST_WORKER);
}

/** A worker may be killed before it has loaded. Any other error fails the run. */
function onError(error) {
  if (!error.message.includes('does its module load')) throw error;
}

/** Runs `body` with a new Pool, and closes that. */
export async function withPool({ reserved, notices, exits, inboxes }, t, options, body) {
  const lines = [];
  const started = [];
  const [noticed, exited] = [notices, exits].map((mailbox) => new Receiver(t, mailbox));
  const end = (index) => started[index].ended({ description: 'was ended' });
  /** What is sent to a worker before it is launched follows its greeting, which holds the port. */
  const early = [];
  const send = (index, message) => {
    if (index >= started.length) early.push(message);
    else if (index < inboxes.length) post(t, inboxes[index], message);
  };
  t.host.reserved = [...reserved];
  t.host.openLine = (onMessage) => {
    const index = lines.push(onMessage) - 1;
    const close = () => {
      lines[index] = undefined;
    };
    const takeWaiting = () => noticed.take((notice) => notice.index === index);
    return [{ postMessage: (message) => send(index, message), close, takeWaiting }];
  };
  const launch = (greeting, events) => {
    const index = started.push(events) - 1;
    for (const message of [{ greeting }, ...early.splice(0)]) send(index, message);
    const terminate = () => {
      send(index, 'terminate');
      // A runtime also ends a thread that is blocked. Here it must wake to take the message.
      t.quietly(() => new t.library.WorkerState(greeting.lanes, greeting.state).awaitsAnswer.wake());
    };
    return {
      terminate: () => (index < inboxes.length ? terminate() : post(t, exits, index)),
      poll: () => exited.take((each) => each === index) === undefined || end(index),
    };
  };
  const work = async () => {
    const pool = new t.library.Pool(() => ({ launch, startsWhileBlocked: true }), {
      idleTimeout: Infinity,
      onError,
      ...options,
    });
    await body(pool);
    await pool.close();
    for (const mailbox of [notices, exits, ...inboxes.slice(started.length)]) t.quietly(() => post(t, mailbox, 'end'));
  };
  await Promise.all([noticed.listen(({ index, message }) => lines[index]?.(message)), exited.listen(end), work()]);
}

/** The body of a worker's thread. */
export function serve({ notices, inboxes }, t, jobs) {
  const index = t.id - FIRST_WORKER;
  const inbox = new Receiver(t, inboxes[index]);
  const takeWaiting = () => {
    const message = inbox.take();
    if (message === 'terminate') t.die();
    return message && { message };
  };
  const port = { postMessage: (message) => post(t, notices, { index, message }), takeWaiting };
  return inbox.listen(async (data) => {
    if (data === 'terminate') t.die();
    if (data.greeting === undefined) return port.onmessage({ data });
    t.host.greeting = { ...data.greeting, port };
    const start = async () =>
      new t.library.Runner(jobs, await t.library.connect(false), { attach: t.library.attach }).start();
    // A standby may never start, and must still hear that it is to end.
    if (data.greeting.startedAt === undefined) await start();
    else void start();
  });
}
