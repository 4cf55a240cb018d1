// Callbacks on three threads add to one result, and a final callback runs exactly once when all are done.
import { isMainThread, Worker, workerData } from 'node:worker_threads';
import { attach, encoded, Mutex, Once, WaitGroup } from 'threadgate';

if (isMainThread) {
  const texts = ['to be or not to be', 'to do is to be', 'do be do'];
  // A Map cannot live in shared memory as it is, so it is kept encoded.
  const shared = { counts: new Mutex(encoded(new Map())), pending: new WaitGroup(), finish: new Once() };
  shared.pending.add(texts.length);
  for (const text of texts) new Worker(new URL(import.meta.url), { workerData: { ...shared, text } });
} else {
  const { counts, pending, finish, text } = attach(workerData);

  setImmediate(() => {
    counts.withLockSync(({ value }) => {
      for (const word of text.split(' ')) value.set(word, (value.get(word) ?? 0) + 1);
    });
    pending.done();
  });

  // Every thread gets here, and one of them reports.
  await pending.wait();
  await finish.call(async () => {
    const entries = await counts.withLock(({ value }) => [...value].sort());
    console.log(`all done: ${entries.map((entry) => entry.join(' ')).join(', ')}`);
  });
}
