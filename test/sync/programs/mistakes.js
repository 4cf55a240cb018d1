// Makes the mistakes of one group, each twice, and prints the warnings.
import * as tg from 'threadgate';

const warnings = [];
process.emitWarning = (text) => warnings.push(text);
const nothing = () => {};
const later = async () => {};
const word = () => new Int32Array(new SharedArrayBuffer(4));
const map = () => new tg.SharedMap({ capacity: 1 });
const attempt = (call) => (async () => call())().catch(nothing);

function channel() {
  const made = new tg.Channel({ capacity: 2 });
  made.sendSync(1);
  return made;
}

/** Calls each method of a new primitive with `args`. */
async function each(make, methods, args) {
  for (const method of methods.split(' ')) await attempt(() => make()[method](...args));
}

async function everyWait(options) {
  await each(() => new tg.Mutex(), 'lock lockSync tryLock', [options]);
  await each(() => new tg.Mutex(), 'withLock withLockSync', [nothing, options]);
  await each(() => new tg.RwLock(), 'read readSync tryRead write writeSync tryWrite', [options]);
  await each(() => new tg.RwLock(), 'withRead withReadSync withWrite withWriteSync', [nothing, options]);
  await each(() => new tg.Semaphore(1), 'acquire acquireSync tryAcquire', [options]);
  await each(() => new tg.Semaphore(1), 'withPermit withPermitSync', [nothing, options]);
  await each(() => new tg.Barrier(1), 'wait waitSync', [options]);
  await each(() => new tg.WaitGroup(), 'wait waitSync', [options]);
  await each(() => new tg.Once(), 'call callSync', [nothing, options]);
  await each(() => new tg.Watch(0), 'waitWhile waitWhileSync', [nothing, options]);
  await each(() => new tg.Condvar(), 'waitWhile waitWhileSync', [new tg.Mutex().lockSync(), nothing, options]);
  await each(() => new tg.Condvar(), 'wait waitSync', [new tg.Mutex().lockSync(), { ...options, timeout: 0 }]);
  await each(channel, 'send sendSync trySend', [1, options]);
  await each(channel, 'receive receiveSync tryReceive', [options]);
  await each(map, 'lock lockSync tryLock delete deleteSync tryDelete', ['key', options]);
  await each(map, 'set setSync trySet', ['key', 1, options]);
  await each(map, 'withLock withLockSync', ['key', nothing, options]);
  await each(() => tg, 'waitWhile waitWhileSync', [word(), 0, nothing, options]);
  for (const choose of [tg.select, tg.selectSync, tg.trySelect]) await choose([channel()], options);
}

function everyConstructor(options) {
  for (const Kind of [tg.Mutex, tg.RwLock, tg.Watch, tg.Semaphore, tg.Barrier]) new Kind(1, options);
  for (const Kind of [tg.Condvar, tg.Once, tg.WaitGroup]) new Kind(options);
  for (const Kind of [tg.Channel, tg.SharedMap]) new Kind({ capacity: 1, ...options });
  for (const Kind of [tg.Mutex, tg.Condvar]) Kind.at(new SharedArrayBuffer(64), 0, options);
  tg.encoded('', options);
}

const groups = {
  waits: () => everyWait({ timeoutMs: 1 }),
  constructors: () => everyConstructor({ nmae: 'x' }),
  async others() {
    const { signal } = new AbortController();
    await new tg.Mutex().lock(signal);
    new tg.Mutex().tryLock({ timeout: 1 });
    await attempt(() => new tg.Mutex().withLockSync(nothing, { signal }));
  },
  async none() {
    await everyWait({});
    const map = new tg.SharedMap({ capacity: 4 });
    ['a', 'b'].forEach(map.trySet, map);
    await tg.createLimiter(new tg.Semaphore(1)).run(nothing, { weight: 1 });
    for (const Kind of [tg.Channel, tg.SharedMap]) new Kind({ capacity: 1, maxBytes: 64, name: 'x', trace: true });
    await new tg.Mutex(0, { trace: true }).withLock(later, { timeout: 1, signal: undefined, ignorePoison: true });
    new tg.Mutex().withLockSync(() => new Proxy({}, { get: () => JSON.parse('{') }));
  },
  async inherited() {
    const bad = Symbol('inherited');
    const names = ['timeout', 'signal', 'weight', 'ignorePoison', 'name', 'trace', 'maxBytes', 'senders'];
    for (const name of names) {
      Object.defineProperty(Object.prototype, name, { value: bad, writable: true, configurable: true });
    }
    for (const options of [undefined, {}]) {
      everyConstructor(options);
      await new tg.Mutex().withLock(nothing, options);
      new tg.Semaphore(1).withPermitSync(nothing, options);
      new tg.RwLock().tryRead(options);
      await tg.select([channel()], options);
    }
    // Node itself would read them when it opens stdout.
    for (const name of names) delete Object.prototype[name];
  },
  async inheritedAlone() {
    for (const name of ['timeout', 'signal', 'ignorePoison', 'weight', 'cost', 'ttl']) {
      Object.defineProperty(Object.prototype, name, { value: Symbol('inherited'), writable: true, configurable: true });
      await new tg.Mutex().lock({});
      await new tg.Semaphore(1).acquire({});
      await new tg.RateLimit({ count: 1, interval: 1 }).take({});
      await new tg.SharedMap({ capacity: 1 }).getOrLoad('a', nothing, {});
      delete Object.prototype[name];
    }
  },
  async() {
    new tg.Mutex().withLockSync(later);
    new tg.RwLock().withReadSync(later);
    new tg.RwLock().withWriteSync(later);
    // biome-ignore lint/suspicious/noThenProperty: any thenable counts
    new tg.Semaphore(1).withPermitSync(() => ({ then: nothing }));
    map().withLockSync('key', later);
  },
};

for (let round = 0; round < 2; round++) await groups[process.argv[2]]();
console.log(JSON.stringify(warnings));
