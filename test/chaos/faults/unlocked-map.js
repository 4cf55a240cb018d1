// An async lock of the absent key takes a key of the thread's own instead.
import load from '../loads/shared-map.js';

export default {
  ...load,
  step({ map, ...rest }, actor) {
    const lock = (key, options) => map.lock(key === 'never stored' ? actor.id : key, options);
    const methods = ['get', 'keys', 'set', 'setSync', 'delete', 'deleteSync', 'tryLock', 'lockSync'];
    return load.step(
      { ...rest, map: { ...Object.fromEntries(methods.map((name) => [name, map[name].bind(map)])), lock } },
      actor,
    );
  },
};
