// Prints how many bytes the heap grew by while 200,000 items of an endless source passed through a stream.
import { createLimiter } from 'threadgate';

function* naturals() {
  for (let n = 0; ; n++) yield n;
}

function heapUsed() {
  globalThis.gc();
  return process.memoryUsage().heapUsed;
}

let before = 0;
for await (const n of createLimiter(8).stream(naturals(), async (n) => n)) {
  if (n === 20_000) before = heapUsed();
  if (n < 220_000) continue;
  process.stdout.write(`${heapUsed() - before}\n`);
  break;
}
