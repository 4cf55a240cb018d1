// Prints for how many ms of a simulated clock a trySend waits for a sender that never finishes, if every timed wait lasts
// until the next tick of a timer with so many ms between ticks.
const tick = Number(process.argv[2]);
let time = 0;
const uptime = () => time / 1000;
// The library only trusts a clock that looks native.
uptime.toString = () => '[native code]';
process.uptime = uptime;
Atomics.wait = (_words, _index, _value, ms) => {
  time = Math.ceil((time + ms) / tick) * tick;
};
const { Channel } = await import('threadgate');

const channel = new Channel({ capacity: 4 });
const { set } = Uint8Array.prototype;
// A second send begins while the first is copying its bytes.
Uint8Array.prototype.set = function (...args) {
  if (this.buffer instanceof SharedArrayBuffer) console.log(JSON.stringify([channel.trySend(1), time]));
  return set.apply(this, args);
};
channel.sendSync('x'.repeat(1000));
