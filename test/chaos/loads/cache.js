import { inspect, SharedMap } from 'threadgate';

// Far more keys and bytes than fit, and yet room for an entry beside those of all the locks that are taken here.
const CAPACITY = 12;
const LONGEST = 3000;
const MAX_BYTES = 6 * LONGEST;
const LOCKED = [0, 1, 2];

const keyOf = (n) => (n % 3 === 0 || n < LOCKED.length ? n : `${n}`.padEnd(n * 2, 'k'));

export default {
  create: () => ({ map: new SharedMap({ capacity: CAPACITY, maxBytes: MAX_BYTES, evict: true, ttl: 20 }) }),

  async step({ map }, actor) {
    const { random } = actor;
    const n = random.below(40);
    const [key, letter] = [keyOf(n), String.fromCharCode(48 + n)];
    const found = map.get(key) ?? '';
    actor.check(found === letter.repeat(found.length), 'a value is torn, or belongs to another key');
    if (random.oneIn(50)) map.clear();
    const text = letter.repeat(random.below(LONGEST));
    if (!LOCKED.includes(key)) {
      const options = { ttl: random.pick([undefined, 0, 1, Infinity]) };
      return (await actor.wait(map, 'set', { args: [key, text], options, certain: true })) !== undefined;
    }
    const guard = (await actor.wait(map, 'lock', { args: [key], certain: true }))?.value;
    if (guard === undefined) return false;
    const { value } = guard;
    await actor.linger();
    actor.check(map.get(key) === value, 'a locked key was dropped');
    Object.assign(guard, { value: text, ttl: Infinity }).unlock();
  },

  verify({ map }, actor) {
    actor.check(map.size <= CAPACITY, 'the capacity was passed');
    map.clear();
    const { size, bytes, holders } = inspect(map);
    actor.check(size + bytes + holders.length === 0, `a cleared map has ${size} entries of ${bytes} bytes`);
    for (const key of 'ab') map.setSync(key, key.repeat(MAX_BYTES - 6));
  },
};
