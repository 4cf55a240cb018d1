// A worker's side of bench/cases/calling.js: as jobs of a Pool, and by hand over a port.
import { parentPort, receiveMessageOnPort, workerData } from 'node:worker_threads';

const recordOf = (id) => ({ id, name: 'item', done: id % 2 === 0 });

/** The work, for any way to call the main thread. Each gives the sum of its answers. */
const workOf = (call) => ({
  async inTurn(count) {
    let sum = 0;
    for (let n = 0; n < count; n++) sum += await call(1);
    return sum;
  },
  async atOnce(count) {
    let sum = 0;
    for (let n = 0; n < count; n += 100) {
      for (const answer of await Promise.all(Array.from({ length: 100 }, () => call(1)))) sum += answer;
    }
    return sum;
  },
  blocking(count) {
    let sum = 0;
    for (let n = 0; n < count; n++) sum += call(1);
    return sum;
  },
});

const { currentJob } = workerData?.peer === undefined ? await import('threadgate/pool') : {};

export function work(name, count) {
  const { call, callSync } = currentJob();
  return workOf((n) => (name === 'blocking' ? callSync : call)('echo', [n]))[name](count);
}

export function* records(count) {
  for (let id = 0; id < count; id++) yield recordOf(id);
}

/** For each peer, what its worker does with a batch. */
const peers = {
  async birpc({ port }) {
    const { createBirpc } = await import('birpc');
    const main = createBirpc({}, { post: (data) => port.postMessage(data), on: (take) => port.on('message', take) });
    return (name, count) => workOf((n) => main.echo(n))[name](count);
  },
  'port and Atomics.wait'({ port, flag }) {
    const call = (n) => {
      Atomics.store(flag, 0, 0);
      port.postMessage({ name: 'echo', args: [n] });
      // A notify for the last call may come late.
      while (Atomics.load(flag, 0) === 0) Atomics.wait(flag, 0, 0);
      return receiveMessageOnPort(port).message.result;
    };
    return (name, count) => workOf(call)[name](count);
  },
  postMessage:
    ({ port }) =>
    (_, count) => {
      for (const record of records(count)) port.postMessage(record);
    },
};

if (workerData?.peer !== undefined) {
  const runBatch = await peers[workerData.peer](workerData);
  parentPort.on('message', async ([name, count]) => parentPort.postMessage(await runBatch(name, count)));
  parentPort.postMessage('ready');
}
