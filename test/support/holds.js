import * as tg from 'threadgate';

const free = (held) => held[Symbol.dispose]();
const repairing = { ignorePoison: true };

/**
 * Everything that a thread can die holding. `need` and `needSync` get through only once it has come back, `isBack`
 * asks by the `try` form or a getter, and `poisons` says whether the death must leave a mark.
 */
export const holds = {
  'a Mutex': {
    create: () => new tg.Mutex(),
    take: (mutex) => mutex.lockSync(),
    need: (mutex) => mutex.lock(repairing).then(free),
    needSync: (mutex) => free(mutex.lockSync(repairing)),
    isBack: (mutex) => mutex.tryLock(repairing) !== undefined,
    poisons: true,
  },
  'a write lock': onRwLock('writeSync', true),
  'read locks': { ...onRwLock('readSync', false), take: (lock) => [lock.readSync(), lock.readSync()] },
  permits: {
    create: () => new tg.Semaphore(3),
    take: (semaphore) => [semaphore.acquireSync(), semaphore.acquireSync({ weight: 2 })],
    need: (semaphore) => semaphore.acquire({ weight: 3 }).then(free),
    needSync: (semaphore) => free(semaphore.acquireSync({ weight: 3 })),
    isBack: (semaphore) => semaphore.tryAcquire({ weight: 3 }) !== undefined && semaphore.available === 0,
  },
  tickets: {
    create: () => new tg.WaitGroup(),
    take: (group) => [group.enter(), group.enter()],
    need: (group) => group.wait(),
    needSync: (group) => group.waitSync(),
    isBack: (group) => group.count === 0,
  },
  'a key': {
    create: () => new tg.SharedMap({ capacity: 1 }),
    take: (map) => map.lockSync('key'),
    need: (map) => map.lock('key').then(free),
    needSync: (map) => free(map.lockSync('key')),
    isBack: (map) => map.tryLock('key') !== undefined,
  },
  'a running Once': {
    create: () => new tg.Once(),
    take: (once) => void once.call(() => new Promise(() => {})),
    need: (once) => once.call(() => {}),
    needSync: (once) => once.callSync(() => {}),
    isBack(once) {
      try {
        once.callSync(() => {}, { timeout: 0 });
      } catch (error) {
        if (!(error instanceof tg.TimeoutError)) throw error;
      }
      return once.isDone;
    },
  },
};

function onRwLock(method, poisons) {
  return {
    create: () => new tg.RwLock(),
    take: (lock) => lock[method](),
    need: (lock) => lock.write(repairing).then(free),
    needSync: (lock) => free(lock.writeSync(repairing)),
    isBack: (lock) => lock.tryWrite(repairing) !== undefined,
    poisons,
  };
}

/** One primitive for each row of `holds`, by name. */
export function createAll() {
  return Object.fromEntries(Object.entries(holds).map(([name, { create }]) => [name, create()]));
}

/** Calls one function of each row on its primitive from `createAll`, and returns the results. */
export function onAll(things, action) {
  return Object.entries(things).map(([name, thing]) => holds[name][action](thing));
}

/** The names of the things that have not come back. It takes those that have. */
export function stillHeld(things) {
  return Object.keys(things).filter((name) => !holds[name].isBack(things[name]));
}
