import * as tg from 'threadgate';

/** Waits for a guard or permit by `target[method]` and its `Sync` form, and gives it straight back. */
function passing(method) {
  return {
    wait: (target, options) => target[method](options).then((held) => held[Symbol.dispose]()),
    waitSync: (target, options) => target[`${method}Sync`](options)[Symbol.dispose](),
  };
}

function calling(method, ...args) {
  return {
    wait: (target, options) => target[method](...args, options),
    waitSync: (target, options) => target[`${method}Sync`](...args, options),
  };
}

function onCondvar(method, ...args) {
  return {
    setUp(waiters = 1) {
      const shared = { mutex: new tg.Mutex(false), condvar: new tg.Condvar() };
      const open = () => {
        shared.mutex.withLockSync((guard) => {
          guard.value = true;
        });
        repeat(waiters, () => shared.condvar.notifyOne());
      };
      return { shared, open };
    },
    async wait({ mutex, condvar }, options) {
      const guard = mutex.tryLock() ?? (await mutex.lock());
      await condvar[method](guard, ...args, options).finally(() => guard.unlock());
    },
    waitSync: ({ mutex, condvar }, options) =>
      mutex.withLockSync((guard) => condvar[`${method}Sync`](guard, ...args, options)),
  };
}

function holding(shared, method) {
  const held = shared[method]();
  return { shared, open: () => held[Symbol.dispose]() };
}

function repeat(times, action) {
  for (let done = 0; done < times; done++) action();
}

const isZero = (value) => value === 0;

/**
 * Every way to wait, for the rules that they all follow. `setUp(waiters)` returns `shared`, on which a wait must
 * wait, and `open`, which lets that many through and no more than it has to. `attempt`, where there is a `try` form,
 * says whether that got through. `needsCompany` marks the waits that an earlier `open` does nothing for.
 */
export const waits = {
  'Mutex.lock': {
    setUp: () => holding(new tg.Mutex(), 'lockSync'),
    ...passing('lock'),
    attempt: (mutex) => mutex.tryLock() !== undefined,
  },
  'Semaphore.acquire': {
    setUp: () => holding(new tg.Semaphore(1), 'acquireSync'),
    ...passing('acquire'),
    attempt: (semaphore) => semaphore.tryAcquire() !== undefined,
  },
  // Whoever gets through makes room for another, as if it were a lock.
  'RateLimit.take': {
    setUp(waiters = 1) {
      const shared = new tg.RateLimit({ count: 1, interval: 1e9 });
      shared.takeSync();
      return { shared, open: () => shared.set({ count: 1 + waiters }) };
    },
    wait: (quota, options) => quota.take(options).then(() => quota.set({ count: quota.count + 1 })),
    waitSync(quota, options) {
      quota.takeSync(options);
      quota.set({ count: quota.count + 1 });
    },
    attempt: (quota) => quota.tryTake(),
  },
  'RwLock.read': {
    setUp: () => holding(new tg.RwLock(), 'writeSync'),
    ...passing('read'),
    attempt: (lock) => lock.tryRead() !== undefined,
  },
  'RwLock.write': {
    setUp: () => holding(new tg.RwLock(), 'readSync'),
    ...passing('write'),
    attempt: (lock) => lock.tryWrite() !== undefined,
  },
  'Condvar.wait': { ...onCondvar('wait'), needsCompany: true },
  'Condvar.waitWhile': onCondvar('waitWhile', (isOpen) => !isOpen),
  waitWhile: {
    setUp() {
      const shared = new Int32Array(new SharedArrayBuffer(4));
      const open = () => {
        Atomics.store(shared, 0, 1);
        Atomics.notify(shared, 0);
      };
      return { shared, open };
    },
    wait: (view, options) => tg.waitWhile(view, 0, isZero, options),
    waitSync: (view, options) => tg.waitWhileSync(view, 0, isZero, options),
  },
  'Barrier.wait': {
    setUp(waiters = 1) {
      const shared = new tg.Barrier(waiters + 1);
      return { shared, open: () => shared.wait({ timeout: 0 }) };
    },
    ...calling('wait'),
    needsCompany: true,
  },
  'WaitGroup.wait': { setUp: () => holding(new tg.WaitGroup(), 'enter'), ...calling('wait') },
  'Once.call': {
    setUp() {
      const shared = new tg.Once();
      let finish;
      const running = shared.call(() => new Promise((resolve) => (finish = resolve)));
      const open = () => {
        finish();
        return running;
      };
      return { shared, open };
    },
    ...calling('call', () => {}),
  },
  'Watch.waitWhile': {
    setUp() {
      const shared = new tg.Watch(0);
      return { shared, open: () => shared.set(1) };
    },
    ...calling('waitWhile', isZero),
  },
  'Channel.send': {
    setUp(waiters = 1) {
      const shared = new tg.Channel({ capacity: waiters, maxBytes: 64 });
      repeat(waiters, () => shared.sendSync('filler'));
      return { shared, open: () => repeat(waiters, () => shared.receiveSync()) };
    },
    ...calling('send', 'message'),
    attempt: (channel) => channel.trySend('message'),
  },
  'Channel.receive': {
    setUp(waiters = 1) {
      const shared = new tg.Channel({ capacity: waiters, maxBytes: 64 });
      return { shared, open: () => repeat(waiters, () => shared.sendSync('message')) };
    },
    ...calling('receive'),
    attempt: (channel) => channel.tryReceive() !== undefined,
  },
  // Whoever gets the one message sends it again, as if it were a lock.
  select: {
    setUp() {
      const shared = [1, 1].map((capacity) => new tg.Channel({ capacity, maxBytes: 64 }));
      return { shared, open: () => shared[1].sendSync('message') };
    },
    wait: (channels, options) => tg.select(channels, options).then(({ value }) => channels[1].sendSync(value)),
    waitSync: (channels, options) => channels[1].sendSync(tg.selectSync(channels, options).value),
    attempt: (channels) => tg.trySelect(channels) !== undefined,
  },
  'SharedMap.lock': {
    setUp() {
      const map = new tg.SharedMap({ capacity: 1 });
      const guard = map.lockSync('key');
      return { shared: { map }, open: () => guard.unlock() };
    },
    wait: ({ map }, options) => map.lock('key', options).then((guard) => guard.unlock()),
    waitSync: ({ map }, options) => map.lockSync('key', options).unlock(),
    attempt: ({ map }) => map.tryLock('key') !== undefined,
  },
};

/** The rows of `waits` for `test.each`, each with its `name`. */
export const eachWait = Object.entries(waits).map(([name, row]) => ({ name, ...row }));
