// Prints how many timers pass until a request that gets no answer fails, if each is late by so many ms as the argument says.
// The clock moves only with them.
import timers from 'node:timers';

let [time, count] = [0, 0];
const due = [];
process.uptime = () => time / 1000;
Object.getPrototypeOf(performance).now = () => time;
timers.setTimeout = (callback, ms) => due.push({ callback, at: time + ms + Number(process.argv[2]) });
timers.clearTimeout = () => {};

const { redisPermits } = await import('threadgate/redis');
let [commands, isOver] = [0, false];
const hang = () => {
  // The second command gives back what the first may have taken.
  isOver = ++commands > 1;
  return new Promise(() => {});
};
redisPermits({ eval: hang, evalsha: hang }, 'cap', 1, { leaseTime: 100 })
  .acquire()
  .catch(() => {});
for (await new Promise(setImmediate); !isOver; await new Promise(setImmediate), count++) {
  const { callback, at } = due.shift();
  time = at;
  callback();
}
console.log(`${count}`);
