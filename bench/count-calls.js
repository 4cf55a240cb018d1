// npm run bench:calls [-- mutex | semaphore] [threads]: counts the library's function calls in one blocking hand-over.
// Unlike a time, the count hardly depends on how busy the machine is.
import { once } from 'node:events';
import { Session } from 'node:inspector/promises';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';

const TURNS = 4000;
const HOLD_MS = 0.2;
const TARGET = 35;

async function takeTurns({ kind, shared, share, gate, threads }) {
  const session = new Session();
  session.connect();
  await session.post('Profiler.enable');
  await session.post('Profiler.startPreciseCoverage', { callCount: true });
  const lock = (await import('threadgate')).attach(shared);
  // This leaves out the calls of the import.
  await session.post('Profiler.takePreciseCoverage');
  if (Atomics.add(gate, 0, 1) === threads - 1) Atomics.notify(gate, 0);
  for (let seen = Atomics.load(gate, 0); seen < threads; seen = Atomics.load(gate, 0)) Atomics.wait(gate, 0, seen);
  for (let turn = 0; turn < share; turn++) {
    const held = kind === 'mutex' ? lock.lockSync() : lock.acquireSync();
    Atomics.wait(gate, 1, 0, HOLD_MS);
    if (kind === 'mutex') held.unlock();
    else held.release();
  }
  const { result } = await session.post('Profiler.takePreciseCoverage');
  const functions = result.filter(({ url }) => url.includes('/dist/')).flatMap((script) => script.functions);
  return functions.map(({ functionName, ranges: [{ startOffset, count }] }) => [functionName, startOffset, count]);
}

async function report(kind = 'mutex', threads = 64) {
  const { Mutex, Semaphore } = await import('threadgate');
  const share = Math.round(TURNS / threads);
  const shared = kind === 'mutex' ? new Mutex() : new Semaphore(1);
  const gate = new Int32Array(new SharedArrayBuffer(8));
  const start = () => new Worker(new URL(import.meta.url), { workerData: { kind, shared, share, gate, threads } });
  const replies = await Promise.all(Array.from({ length: threads }, () => once(start(), 'message')));
  const calls = new Map();
  for (const [name, offset, count] of replies.flat(2)) {
    const key = `${name || '(anonymous)'} at ${offset}`;
    calls.set(key, (calls.get(key) ?? 0) + count / (share * threads));
  }
  for (const [key, count] of [...calls].sort((a, b) => b[1] - a[1])) {
    if (count >= 0.05) console.log(count.toFixed(2).padStart(6), key);
  }
  const total = [...calls.values()].reduce((sum, count) => sum + count);
  const target = kind === 'mutex' ? ` The target is ${TARGET}.` : '';
  console.log(`${total.toFixed(1)} calls in a hand-over of a ${kind} among ${threads} threads.${target}`);
}

if (isMainThread) await report(process.argv[2], process.argv[3] && Number(process.argv[3]));
else parentPort.postMessage(await takeTurns(workerData));
