// The trap: a plain object that is sent to a worker is a copy. The value of a Mutex is shared.
import { once } from 'node:events';
import { isMainThread, Worker, workerData } from 'node:worker_threads';
import { attach, Mutex } from 'threadgate';

if (isMainThread) {
  const plain = { count: 0 };
  const shared = new Mutex({ count: 0 });
  await once(new Worker(new URL(import.meta.url), { workerData: { plain, shared } }), 'exit');
  console.log(`plain object: ${plain.count} (the worker changed its own copy)`);
  console.log(`shared state: ${await shared.withLock(({ value }) => value.count)}`);
} else {
  const { plain, shared } = attach(workerData);
  plain.count++;
  await shared.withLock(({ value }) => value.count++);
}
