// Calls to the host, generators and groups.
import { once } from 'node:events';
import { MessageChannel, Worker } from 'node:worker_threads';
import { createLimiter, Pool } from 'threadgate';
import { expectEqual, measure, measureOnce } from '../measure.js';
import { burst, jobModule, WORKERS } from '../pools.js';

const host = { echo: (n) => n };

/** The cold figures are those of the first batch on a worker that has loaded. */
async function measureBatches(count, batch) {
  const checked = async () => expectEqual(await batch(count), count);
  const cold = await measureOnce(count, checked);
  const { ns } = await measure(count, checked, { time: 600 });
  return { ns, cpuNs: (await measureOnce(count, checked)).cpuNs, coldNs: cold.ns, coldCpuNs: cold.cpuNs };
}

async function readyPool() {
  const pool = new Pool(jobModule('calling'), { size: 1, host });
  await pool.ready();
  return pool;
}

/** Starts the worker of `peer`. Returns this thread's end of their port, and the function that runs a batch there. */
async function startPeer(peer) {
  const { port1, port2 } = new MessageChannel();
  const flag = new Int32Array(new SharedArrayBuffer(4));
  const worker = new Worker(jobModule('calling'), { workerData: { peer, port: port2, flag }, transferList: [port2] });
  await once(worker, 'message');
  const run = async (...batch) => (worker.postMessage(batch) ?? (await once(worker, 'message')))[0];
  return { port: port1, flag, run };
}

const servers = {
  async birpc({ port }) {
    const { createBirpc } = await import('birpc');
    createBirpc(host, { post: (data) => port.postMessage(data), on: (take) => port.on('message', take) });
  },
  'port and Atomics.wait'({ port, flag }) {
    port.on('message', ({ name, args }) => {
      port.postMessage({ result: host[name](...args) });
      Atomics.store(flag, 0, 1);
      Atomics.notify(flag, 0);
    });
  },
};

const targetsFor = (peer, atMost) =>
  ['ns', 'cpuNs', 'coldNs', 'coldCpuNs'].map((of) => ({
    of,
    against: [peer],
    atMost: of === 'ns' ? atMost : undefined,
  }));

function callCase(id, title, work, peer, atMost) {
  return {
    id,
    title,
    candidates: {
      async threadgate() {
        const pool = await readyPool();
        return measureBatches(5000, (count) => pool.run('work', [work, count]));
      },
      async [peer]() {
        const started = await startPeer(peer);
        await servers[peer](started);
        return measureBatches(5000, (count) => started.run(work, count));
      },
    },
    targets: targetsFor(peer, atMost),
  };
}

function iterateCase(id, title, readAhead, atMost) {
  return {
    id,
    title,
    candidates: {
      async threadgate() {
        const pool = await readyPool();
        return measureBatches(20_000, async (count) => {
          let seen = 0;
          for await (const record of pool.iterate('records', [count], { readAhead })) seen = record.id + 1;
          return seen;
        });
      },
      async postMessage() {
        const { port, run } = await startPeer('postMessage');
        let onRecord;
        port.on('message', (record) => onRecord(record));
        return measureBatches(20_000, async (count) => {
          const last = new Promise((resolve) => {
            onRecord = (record) => record.id + 1 === count && resolve(count);
          });
          return (await Promise.all([last, run('records', count)]))[0];
        });
      },
    },
    targets: targetsFor('postMessage', atMost),
  };
}

/** `submit(run, count)` makes so many tasks with `run`, which is that of the owner or of its group. */
function groupCase(id, title, createOwner, submit) {
  const batchOf = async (run, count) => (await submit(run, count)).length;
  return {
    id,
    title,
    candidates: {
      async threadgate() {
        const owner = await createOwner();
        return measureBatches(10_000, (count) => owner.group(({ run }) => batchOf(run, count)));
      },
      async 'no group'() {
        const owner = await createOwner();
        return measureBatches(10_000, (count) => batchOf((...args) => owner.run(...args), count));
      },
    },
    targets: targetsFor('no group', 1.5),
  };
}

const task = async () => 1;

export const cases = [
  callCase('call-in-turn', 'A call of a tiny host function, one after another', 'inTurn', 'birpc', 1),
  callCase('call-at-once', 'The same, 100 at once', 'atOnce', 'birpc', 0.5),
  callCase('call-sync', 'callSync of a tiny host function', 'blocking', 'port and Atomics.wait', 1),
  iterateCase('iterate', 'A small record from a generator job', undefined, 0.5),
  iterateCase('iterate-far-ahead', 'The same with a readAhead of 256', 256, undefined),
  groupCase(
    'group-limiter',
    "A task in a limiter's group",
    () => createLimiter(10),
    (run, count) => burst(count, () => run(task)),
  ),
  groupCase(
    'group-pool',
    "A tiny job in a pool's group",
    async () => {
      const pool = new Pool(jobModule('work'), { size: WORKERS, minSize: WORKERS });
      await pool.ready();
      return pool;
    },
    (run, count) => burst(count, () => run('default', [0])),
  ),
];
