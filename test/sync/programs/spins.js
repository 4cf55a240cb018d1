// node spins.js <form>: waits in that form again and again, where no spin can succeed. Prints how many of the first 5
// waits spun, and how many of the last 300.
let pauses = 0;
const { load } = Atomics;
// A pause loads a word that is not shared.
Atomics.load = (words, index) => {
  if (words.buffer instanceof ArrayBuffer) pauses++;
  return load(words, index);
};
const { Channel, Mutex, SharedMap, selectSync } = await import('threadgate');

const BRIEF = { timeout: 0.001 };
const [mutex, map] = [new Mutex(), new SharedMap({ capacity: 1 })];
const [empty, full] = [new Channel({ capacity: 1 }), new Channel({ capacity: 1 })];
map.lockSync('key');
full.sendSync(1);

const wait = {
  'Mutex.lockSync': () => mutex.withLockSync(() => mutex.lockSync(BRIEF)),
  'SharedMap.lockSync': () => map.lockSync('key', BRIEF),
  'Channel.sendSync': () => full.sendSync(2, BRIEF),
  'Channel.receiveSync': () => empty.receiveSync(BRIEF),
  selectSync: () => selectSync([empty], BRIEF),
}[process.argv[2]];

function spins() {
  const before = pauses;
  try {
    wait();
  } catch (error) {
    if (error.name === 'TimeoutError') return pauses > before;
  }
  throw new Error('the wait did not time out');
}

const spun = Array.from({ length: 1000 }, spins);
console.log(JSON.stringify([spun.slice(0, 5), spun.slice(-300)].map((some) => some.filter(Boolean).length)));
