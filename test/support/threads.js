import { Worker } from 'node:worker_threads';
import { onTestFinished } from 'vitest';

const entry = new URL('./thread-entry.js', import.meta.url);

/**
 * Runs `body` on a real Worker, which is terminated when the test ends. `body` travels as text, so it can use nothing
 * from its file, and no `using`. It gets `(tools, data)`: the tools of thread-entry.js, and `data` attached.
 *
 * Returns the worker, `result` (what `body` returned), `exited` (the exit code), `tell` to send what the thread will
 * `hear`, and `next` for the next thing that it will `say`.
 */
export function thread(body, data, options) {
  const worker = new Worker(entry, { ...options, workerData: { body: body.toString(), data } });
  onTestFinished(() => worker.terminate());
  const said = [];
  const listeners = [];
  const exited = new Promise((resolve) => worker.on('exit', resolve));
  const result = new Promise((resolve, reject) => {
    worker.on('message', (message) => {
      if ('result' in message) resolve(message.result);
      else if (listeners.length > 0) listeners.shift()(message.said);
      else said.push(message.said);
    });
    // An error can overtake the thread's last messages, which only 'exit' is sure to follow.
    let failure;
    worker.on('error', (error) => {
      failure = error;
    });
    exited.then((code) => reject(failure ?? new Error(`the thread exited with code ${code} before it returned`)));
  });
  // A thread that is meant to die has no result, and its test does not ask for one.
  result.catch(() => {});
  const next = () =>
    said.length > 0
      ? Promise.resolve(said.shift())
      : Promise.race([new Promise((resolve) => listeners.push(resolve)), result.then(() => new Promise(() => {}))]);
  return { worker, result, exited, next, tell: (message) => worker.postMessage(message) };
}
