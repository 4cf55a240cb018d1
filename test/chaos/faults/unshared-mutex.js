// Each thread locks a mutex of its own, which excludes nobody.
import load from '../loads/mutex.js';

const { lock } = load.create();

export default { ...load, step: (shared, actor) => load.step({ ...shared, lock }, actor) };
