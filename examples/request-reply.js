// A handler on its own thread receives from one Channel, updates its state and replies on another.
import { isMainThread, Worker, workerData } from 'node:worker_threads';
import { attach, Channel } from 'threadgate';

if (isMainThread) {
  const requests = new Channel({ capacity: 2 });
  const replies = new Channel({ capacity: 2 });
  new Worker(new URL(import.meta.url), { workerData: { requests, replies } });

  // Both channels are bounded, so sending everything before reading a reply would fill them and never end.
  const send = async () => {
    for (const amount of [100, -30, -200, 50, -120, 5]) await requests.send({ amount });
    requests.close();
  };
  const print = async () => {
    for await (const { amount, accepted, balance } of replies) {
      console.log(`${amount}: ${accepted ? 'accepted' : 'refused'}, balance ${balance}`);
    }
  };
  await Promise.all([send(), print()]);
} else {
  const { requests, replies } = attach(workerData);
  // Only this thread touches the balance, so it needs no lock.
  let balance = 0;
  for (const { amount } of requests) {
    const accepted = balance + amount >= 0;
    if (accepted) balance += amount;
    replies.sendSync({ amount, accepted, balance });
  }
  replies.close();
}
