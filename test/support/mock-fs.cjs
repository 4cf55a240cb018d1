// Replaces every Sync function of fs with a spy, as a test runner does. Each lie is what a spy answers when told to.
const fs = require('node:fs');
const { syncBuiltinESMExports } = require('node:module');

const missing = () => {
  throw Object.assign(new Error('no such file'), { code: 'ENOENT' });
};

const lies = {
  'nothing exists': (name) => (name === 'existsSync' ? false : missing()),
  'every function throws': missing,
  'every function returns undefined': () => undefined,
  'one statSync throws': (name, real) => {
    if (name === 'readdirSync') return [];
    if (name !== 'statSync' || String(real.path).endsWith(`/${process.pid}`) || lies.isSpent) return real();
    Object.defineProperty(lies, 'isSpent', { value: true });
    return missing();
  },
  'every task is exiting': (name, real) => {
    if (name === 'readdirSync') return [];
    return name === 'readFileSync' ? `${/\d+/.exec(real.path)} (node) R 1 1 1 0 -1 4 0` : real();
  },
  'this task has an id that none has': (name, real) =>
    name === 'readlinkSync' ? `${process.pid}/task/4194305` : real(),
};

/** Returns the function that sets the lie, or ends it. Code is still read truly, so that modules load. */
function spyOnFs() {
  let lie;
  for (const name of ['existsSync', 'statSync', 'lstatSync', 'readdirSync', 'readFileSync', 'readlinkSync']) {
    const original = fs[name];
    fs[name] = (path, ...rest) => {
      const real = Object.assign(() => original(path, ...rest), { path });
      const isCode = name !== 'existsSync' && !String(path).startsWith('/proc');
      return lie === undefined || isCode ? real() : lies[lie](name, real);
    };
  }
  syncBuiltinESMExports();
  return (name) => {
    lie = name;
  };
}

exports.LIES = Object.keys(lies);
exports.spyOnFs = spyOnFs;
