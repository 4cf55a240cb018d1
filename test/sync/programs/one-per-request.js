// Makes, uses and drops many primitives of one kind, and prints by how many MB that raised the peak of resident memory.
import { setImmediate } from 'node:timers/promises';
import * as tg from 'threadgate';

const LIMIT_MB = 400;
const large = new Float64Array(131_072).fill(1);
const text = () => tg.encoded('small');

const requests = {
  Channel() {
    const channel = new tg.Channel({ capacity: 1 });
    channel.sendSync('small');
    channel.receiveSync();
  },
  'encoded Mutex': () => new tg.Mutex(text()).withLockSync(({ value }) => value),
  'encoded RwLock': () => new tg.RwLock(text()).withWriteSync(({ value }) => value),
  'encoded Watch': () => new tg.Watch(text()).set('other'),
  'large Mutex': () => new tg.Mutex(large).withLockSync(({ value }) => value[0]),
  'large RwLock': () => new tg.RwLock(large).withReadSync(({ value }) => value[0]),
  'large Watch': () => new tg.Watch(large).get(),
  Semaphore: () => new tg.Semaphore(1).acquireSync().release(),
  WaitGroup: () => new tg.WaitGroup().enter().release(),
  SharedMap: () => new tg.SharedMap({ capacity: 10 }).setSync('key', 'small'),
};

const [kind, count] = process.argv.slice(2);
const residentMb = () => Math.round(process.memoryUsage.rss() / 1e6);
const before = residentMb();
let peak = 0;
for (let made = 0; made < Number(count) && peak < LIMIT_MB; made++) {
  requests[kind]();
  if (made % 50 !== 0) continue;
  await setImmediate();
  peak = Math.max(peak, residentMb() - before);
}
console.log(peak);
