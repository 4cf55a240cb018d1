// One cap and one rate for all processes of a node:cluster program. Copy this file into your project.
//
// The primary holds a Semaphore and a RateLimit. A worker asks it over IPC, and it answers each request exactly once.
// A worker that cancels still waits for that answer, so a grant that crosses with the cancellation reaches its limiter,
// which then uses it or gives it back.

/** Call this in the primary for each worker, straight after `cluster.fork()`. */
export function serveLimits(worker, { semaphore, rateLimit }) {
  const waiting = new Map();
  const held = new Map();
  let hasExited = false;
  // Sending fails if the worker has gone. The callback ignores that, since the `exit` listener cleans up.
  const answer = (id, error) => worker.send({ limits: 'answer', id, error }, () => {});

  async function grant({ limits: kind, id, amount }) {
    const cancel = new AbortController();
    waiting.set(id, cancel);
    try {
      if (kind === 'take') await rateLimit.take({ cost: amount, signal: cancel.signal });
      else held.set(id, await semaphore.acquire({ weight: amount, signal: cancel.signal }));
      if (hasExited) release(id);
      else answer(id);
    } catch ({ name, message }) {
      answer(id, { name, message });
    } finally {
      waiting.delete(id);
    }
  }

  function release(id) {
    held.get(id)?.release();
    held.delete(id);
  }

  worker.on('message', (message) => {
    // A worker's last messages can arrive after its `exit` event.
    if (hasExited) return;
    if (message?.limits === 'acquire' || message?.limits === 'take') grant(message);
    if (message?.limits === 'cancel') waiting.get(message.id)?.abort();
    if (message?.limits === 'release') release(message.id);
  });
  const withdraw = () => {
    for (const cancel of waiting.values()) cancel.abort();
  };
  // A worker that has only disconnected may still run tasks, so it keeps its permits until it exits.
  worker.on('disconnect', withdraw);
  worker.on('exit', () => {
    hasExited = true;
    withdraw();
    for (const id of held.keys()) release(id);
  });
}

let lastId = 0;

/** Call this in a worker. It returns the options `permits` and `rate` for `createLimiter`. */
export function connectLimits() {
  const pending = new Map();
  const fail = (id) => pending.get(id)?.({ message: 'The primary process can no longer be reached' });
  const send = (limits, id, amount) => process.send({ limits, id, amount }, (error) => error && fail(id));
  process.on('message', (message) => message?.limits === 'answer' && pending.get(message.id)?.(message.error));
  process.on('disconnect', () => [...pending.keys()].forEach(fail));

  async function ask(kind, amount, signal) {
    signal?.throwIfAborted();
    const id = ++lastId;
    const cancel = () => send('cancel', id);
    signal?.addEventListener('abort', cancel);
    const error = await new Promise((resolve) => {
      pending.set(id, resolve);
      send(kind, id, amount);
    });
    pending.delete(id);
    signal?.removeEventListener('abort', cancel);
    if (error) throw signal?.aborted ? signal.reason : Object.assign(new Error(), error);
    return id;
  }

  /** @type {import('threadgate').PermitSource} */
  const permits = {
    async acquire({ weight, signal } = {}) {
      const id = await ask('acquire', weight, signal);
      return { release: () => void send('release', id) };
    },
  };
  /** @type {import('threadgate').RateSource} */
  const rate = { take: ({ cost, signal }) => ask('take', cost, signal) };
  return { permits, rate };
}
