import { parentPort, workerData } from 'node:worker_threads';
import { scenarioNamed } from '../scenarios/index.js';
import { PARENT } from './board.js';
import { Parent } from './parent.js';
import { Seat, STOPPED } from './seat.js';
import { describeError, Thread } from './thread.js';

// A trace names the library's functions, which lie under several frames of ours.
Error.stackTraceLimit = 10;

const seat = new Seat(workerData.board, workerData.id);
/** That of the last bundle. Keeping it keeps its optimised code. */
let last;

// Errors from promise callbacks and abort listeners reach no caller.
for (const event of ['unhandledRejection', 'uncaughtException']) {
  process.on(event, (error) => {
    if (error !== STOPPED && !seat.isStopped) seat.condemn(describeError(seat, error));
  });
}

parentPort.on('message', async ({ name, code, effort, buffers, received }) => {
  try {
    Object.assign(seat, { scenario: scenarioNamed(name), buffers, received });
    if (code !== undefined) last = new Thread(seat, code);
    const thread = last;
    const report = seat.id === PARENT ? new Parent(seat, thread).explore(effort) : await thread.serve();
    parentPort.postMessage({ report });
  } catch (error) {
    parentPort.postMessage({ error });
  }
});
