// A lock that a holder never gives back, as if its death had gone unnoticed.
import load from '../loads/mutex.js';

export default {
  ...load,
  create() {
    const shared = load.create();
    shared.lock.lockSync();
    return shared;
  },
};
