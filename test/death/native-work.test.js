// A thread that has run its last code can still have a read under way, into the very bytes that it has locked.
import { Mutex } from 'threadgate';
import { describe, expect, test } from 'vitest';
import { blockAt, newGate } from '../support/gate.js';
import { namedPipe } from '../support/named-pipe.js';
import { hasProof } from '../support/proof.js';
import { thread } from '../support/threads.js';

async function dieWhileReading({ require, openGate, blockAt, deaths }, { mutex, bytes, pipe, gates, reader, way }) {
  const fs = require('node:fs');
  const readers = {
    'fs.read': () => fs.read(fs.openSync(pipe, 'r'), bytes, 0, 1, null, () => {}),
    'a FileHandle': async () => {
      globalThis.file = await fs.promises.open(pipe, 'r');
      globalThis.file.read(bytes, 0, 1, null);
    },
    'a worker of its own': () => {
      const code = `const fs = require('node:fs');
        const { pipe, bytes, gate } = require('node:worker_threads').workerData;
        fs.read(fs.openSync(pipe, 'r'), bytes, 0, 1, null, () => {});
        Atomics.store(gate, 0, 1);
        Atomics.notify(gate, 0);`;
      new (require('node:worker_threads').Worker)(code, { eval: true, workerData: { pipe, bytes, gate: gates.read } });
      blockAt(gates.read);
    },
  };
  mutex.lockSync();
  await readers[reader]();
  // A read that has not begun would be cancelled. Node begins file operations in order, for all threads.
  await fs.promises.stat('.');
  await new Promise(setImmediate);
  process.on('exit', () => openGate(gates.exit));
  await deaths[way]();
}

describe.each(['process.exit', 'uncaught error'])('a worker that dies by %s', (way) => {
  test.each(['fs.read', 'a FileHandle', 'a worker of its own'])('keeps its lock while %s reads', async (reader) => {
    const [mutex, bytes] = [new Mutex(), new Uint8Array(new SharedArrayBuffer(1))];
    const gates = { read: newGate(), exit: newGate() };
    const { path: pipe, writer } = namedPipe();
    thread(dieWhileReading, { mutex, bytes, pipe, gates, reader, way });
    blockAt(gates.exit);
    const early = await mutex.lock({ ignorePoison: true, timeout: 150 }).catch(({ name }) => name);
    await (await writer).write('x');
    expect(early).toBe('TimeoutError');
    await mutex.lock({ ignorePoison: true });
    expect(String.fromCharCode(bytes[0])).toBe('x');
  });
});

test('a worker wraps its native exit only where the system gives no proof', async () => {
  const isNative = await thread(() => String(process.reallyExit).includes('[native code]')).result;
  expect(isNative).toBe(hasProof);
});

test('a worker whose reads and workers are over is recovered while its parent is blocked', () => {
  const [mutex, gate] = [new Mutex(), newGate()];
  thread(
    async ({ require, openGate }, { mutex, gate }) => {
      mutex.lockSync();
      openGate(gate);
      await require('node:events').once(new (require('node:worker_threads').Worker)('', { eval: true }), 'exit');
      await require('node:fs').promises.stat('.');
      await new Promise(setImmediate);
      process.exit();
    },
    { mutex, gate },
  );
  blockAt(gate);
  expect(mutex.lockSync({ ignorePoison: true, timeout: 20_000 }).poisoned).toBe(true);
});
