import { setImmediate } from 'node:timers/promises';
import { inspect } from 'threadgate';

/** A load function that counts its `calls`, and whose promise the test settles with its `resolve` or `reject`. */
export function openLoad() {
  const load = () => {
    load.calls++;
    return promise;
  };
  const promise = new Promise((resolve, reject) => Object.assign(load, { calls: 0, resolve, reject }));
  return load;
}

/** Every way to tell a map that what is being loaded for a key is out of date. Those named for `set` store 'new'. */
export const invalidations = {
  set: (map, key) => map.set(key, 'new'),
  setSync: (map, key) => map.setSync(key, 'new'),
  trySet: (map, key) => map.trySet(key, 'new'),
  delete: (map, key) => map.delete(key),
  deleteSync: (map, key) => map.deleteSync(key),
  tryDelete: (map, key) => map.tryDelete(key),
  clear: (map) => map.clear(),
  'a guard': (map, key) => map.withLockSync(key, (guard) => Object.assign(guard, { value: undefined })),
};

/** Resolves once `count` threads have a place in the queues of `map`. */
export async function untilWaiting(map, count) {
  while (inspect(map).waitingThreads < count) await setImmediate();
}
