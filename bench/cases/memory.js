import { Mutex, RwLock, Semaphore, WaitGroup } from 'threadgate';

const COUNT = 20_000;

const used = (Class, method, argument) => () => {
  const create = () => {
    const primitive = new Class(argument);
    primitive[method]()[Symbol.dispose]();
    return primitive;
  };
  const kept = [create()];
  globalThis.gc();
  const before = process.memoryUsage.rss();
  while (kept.length <= COUNT) kept.push(create());
  globalThis.gc();
  return { residentBytes: (process.memoryUsage.rss() - before) / (kept.length - 1) };
};

export const cases = [
  [Semaphore, 'acquireSync', 1],
  [RwLock, 'readSync'],
  [WaitGroup, 'enter'],
].map(([Class, ...use]) => ({
  id: `memory-${Class.name.toLowerCase()}`,
  title: `A ${Class.name} that one thread has used`,
  candidates: { threadgate: used(Class, ...use), 'our Mutex': used(Mutex, 'lockSync') },
  targets: [{ of: 'residentBytes', against: ['our Mutex'], atMost: 3 }],
}));
