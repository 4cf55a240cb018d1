// A worker of cluster-limits.test.js. It does what the test tells it, and reports what happens to each task.
import { createLimiter } from 'threadgate';
import { connectLimits } from '../../examples/cluster-limits.js';
import { clock } from '../support/rates.js';

const { permits, rate } = connectLimits();
const limiters = { permits: createLimiter({ permits }), rate: createLimiter({ rate }) };
const [cancels, finishes] = [new Map(), new Map()];
// The reports go by stdout, which still works after a disconnect.
const report = (line) => console.log(line);

const commands = {
  run(name, source, options) {
    const cancel = new AbortController();
    cancels.set(name, cancel);
    const task = () => {
      report(`${name} started`);
      return new Promise((resolve) => finishes.set(name, resolve));
    };
    limiters[source].run(task, { ...options, signal: cancel.signal }).then(
      () => report(`${name} finished`),
      (error) => report(`${name} failed: ${error.name}: ${error.message}`),
    );
  },
  finish: (name) => finishes.get(name)(),
  cancel: (name) => cancels.get(name).abort(),
  die: () => process.kill(process.pid, 'SIGKILL'),
  /** Obeys `command` when the primary's next answer has arrived, just before the limiter hears of it. */
  beforeAnswer(...command) {
    const listener = (message) => {
      if (message.limits !== 'answer') return;
      process.off('message', listener);
      obey(command);
    };
    process.prependListener('message', listener);
  },
  /** Reports the times between which each of `count` grants was made. */
  async measure(count) {
    const grants = [];
    for (let n = 0; n < count; n++) {
      const [before, cost] = [clock(), 1 + (n % 2)];
      grants.push([before, await limiters.rate.run(clock, { cost }), cost]);
    }
    report(`grants ${JSON.stringify(grants)}`);
  },
  /** Keeps this process alive after a disconnect, and asks for a permit once more then. */
  outliveChannel() {
    process.stdin.resume();
    process.once('disconnect', () => commands.run('late', 'permits'));
  },
};

const obey = ([name, ...args]) => commands[name](...args);
process.on('message', (message) => Array.isArray(message) && obey(message));
report('ready');
