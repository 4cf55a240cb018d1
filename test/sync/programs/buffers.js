// Stores bytes twice in each kind of primitive, and prints the warnings.
import { Channel, encoded, Mutex, SharedMap } from 'threadgate';

const mode = process.argv[2];
const options = { keepBuffers: { true: true, false: false }[mode] };
const value = { 'no Buffer': new Uint8Array(5000), 'left out, large': Buffer.alloc(5000) }[mode] ?? [Buffer.from('hi')];
const warnings = [];
process.removeAllListeners('warning').on('warning', ({ message }) => warnings.push(message));

for (let round = 0; round < 2; round++) {
  new SharedMap({ capacity: 1, ...options }).getOrLoadSync('a', () => value);
  new Channel({ capacity: 1, ...options }).sendSync(value);
  new Mutex(encoded(value, options));
}
setImmediate(() => console.log(JSON.stringify(warnings)));
