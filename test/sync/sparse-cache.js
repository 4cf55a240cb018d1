// Prints, for each kind of write that needs room, how the work grows with a hundred times the capacity.
import { workOf } from '../support/work.js';

const { SharedMap } = await import('threadgate');

const VALUE = 'x'.repeat(20_000);
const MAX_BYTES = 1_000_000;

function write(map, from, count, options) {
  for (let key = from; key < from + count; key++) map.setSync(key, VALUE, options);
}

/** Gives the work of writes into a map that `maxBytes` keeps to 49 entries. */
const writes =
  (settings, prepare = () => {}) =>
  (capacity) => {
    const map = new SharedMap({ capacity, maxBytes: MAX_BYTES, ...settings });
    prepare(map, capacity);
    write(map, 0, 300);
    return workOf(() => write(map, 300, 200));
  };

function fillWithSmall(map, capacity) {
  for (let key = 1; key <= Math.min(capacity, MAX_BYTES / 16); key++) map.setSync(-key, 0);
}

const kinds = {
  evicting: writes({ evict: true }),
  'evicting, once full of small entries': writes({ evict: true }, fillWithSmall),
  'evicting, with a ttl': writes({ evict: true, ttl: 3_600_000 }),
  'dropping expired entries': writes({ ttl: 0 }),
  'dropping expired entries, once full of small ones': writes({ ttl: 0 }, fillWithSmall),
  'finding every entry locked'(capacity) {
    const map = new SharedMap({ capacity, maxBytes: MAX_BYTES, evict: true });
    write(map, 0, 49);
    for (const key of [...map.keys()]) map.lockSync(key);
    return workOf(() => map.set('more', VALUE).catch(() => {}));
  },
};

const growth = {};
for (const [name, kind] of Object.entries(kinds)) growth[name] = (await kind(200_000)) / (await kind(2000));
console.log(JSON.stringify(growth));
