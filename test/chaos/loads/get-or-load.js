// Each map caches a database whose rows only have a version. Once a thread has told the cache of a new version, no caller
// may get an older one. `clear` leaves a key that is being deleted, so each map is told in only one way.
import { inspect, SharedMap } from 'threadgate';

const KEYS = 6;
const CAPACITY = 4;
const MAX_BYTES = 6000;
const SIZES = [0, 50, 1000, 5000, 7000];

const keyOf = (n) => (n % 2 === 0 ? n : `${n}`.padEnd(n * 20, 'k'));

function createCache(options) {
  return {
    map: new SharedMap({ capacity: CAPACITY, maxBytes: MAX_BYTES, ...options }),
    versions: new Int32Array(new SharedArrayBuffer(4 * KEYS)),
    told: new Int32Array(new SharedArrayBuffer(4 * KEYS)),
  };
}

async function invalidate({ map, versions, told }, n, clears, actor) {
  const version = Atomics.add(versions, n, 1) + 1;
  if (clears) map.clear();
  else if (!(await actor.wait(map, 'delete', { args: [keyOf(n)], certain: true }))) return;
  // A thread with an older version may write this later, which only makes the check milder.
  Atomics.store(told, n, version);
}

async function ask({ map, versions, told }, n, actor) {
  const { random } = actor;
  const oldest = Atomics.load(told, n);
  const read = () => ({ n, version: Atomics.load(versions, n) });
  const end = (row) => {
    if (random.oneIn(6)) throw Object.assign(new Error('planned'), { row });
    return random.oneIn(6) ? undefined : { ...row, text: `${n}`.repeat(random.pick(SIZES)) };
  };
  let loading;
  const loadSlowly = (row) => {
    loading = actor.linger();
    return loading.then(() => end(row));
  };
  const forms = {
    ask: (options) => map.getOrLoad(keyOf(n), () => loadSlowly(read()), options),
    askSync: (options) => map.getOrLoadSync(keyOf(n), () => end(read()), options),
  };
  const options = { ttl: random.pick([undefined, 0, 1]) };
  const got = await actor.wait(forms, 'ask', { options, certain: true }).catch((error) => {
    if (error.message !== 'planned') throw error;
    return { value: { ...error.row, text: '' } };
  });
  // The load goes on after a timeout, and this task must not block on it later.
  await loading;
  if (got?.value === undefined) return got !== undefined;
  const { value } = got;
  actor.check(
    value.n === n && value.text === `${n}`.repeat(value.text.length),
    'a value is torn, or belongs to another key',
  );
  actor.check(value.version >= oldest, `version ${value.version} came after the cache was told of ${oldest}`);
  return true;
}

export default {
  create: () => [createCache({ evict: true }), createCache({ ttl: 5 })],

  step(caches, actor) {
    const { random } = actor;
    const [at, n] = [random.below(caches.length), random.below(KEYS)];
    return random.oneIn(4) ? invalidate(caches[at], n, at === 0, actor) : ask(caches[at], n, actor);
  },

  verify(caches, actor) {
    for (const { map } of caches) {
      map.clear();
      const { size, bytes, holders } = inspect(map);
      actor.check(size + bytes + holders.length === 0, `a cleared map has ${size} entries of ${bytes} bytes`);
      for (let n = 0; n < KEYS; n++) {
        map.getOrLoadSync(keyOf(n), () => 'x'.repeat(MAX_BYTES - 200), { timeout: 0, ttl: Infinity });
        actor.check(map.deleteSync(keyOf(n)), 'a loaded value found no room in an empty map');
      }
    }
  },
};
