import assert from 'node:assert/strict';

/** Too long for a node, so it takes blocks. */
export const LONG = 'k'.repeat(70);

/** Value `n` is that number if it is even, and otherwise a text of one to three blocks. */
export const valueFor = (n) => (n % 2 === 0 ? n : String.fromCharCode(48 + n).repeat(10 + ((n + 2) % 6) * 30));

export function numberOf(value) {
  if (value === undefined) return 0;
  const n = typeof value === 'number' ? value : value.charCodeAt(0) - 48;
  assert.equal(value, valueFor(n), 'a torn value');
  return n;
}

/** In the set of nodes that may be dropped, no count may be too low, and only a death may leave one too high. */
export function checkCounts({ map }, t) {
  const { layoutOf, regionOf } = t.library;
  const { FAN_OUT } = t.host.constants.layout;
  const { buffer, settings } = regionOf(map).descriptor;
  const { droppableAt, droppableLevels } = layoutOf(settings);
  const words = [...new Int32Array(buffer, droppableAt * 4)];
  const levels = droppableLevels.map((length) => words.splice(0, length));
  for (const [below, counts] of levels.slice(1).entries()) {
    for (const [at, count] of counts.entries()) {
      const inUse = levels[below].slice(FAN_OUT * at, FAN_OUT * (at + 1)).filter(Boolean).length;
      assert.ok(count >= inUse, 'an entry is hidden from eviction');
      assert.ok(count === inUse || t.anyKilled, 'a count has leaked');
    }
  }
}

/** With every key deleted, nothing may be in use. */
export function checkSpace({ map }, t) {
  const { Store, layoutOf, regionOf, inspect } = t.library;
  const { FIRST_NODE, NODE, LOCK } = t.host.constants.layout;
  const region = regionOf(map);
  const { nodesEnd, droppableAt, blockWordsAt, blocksAt } = layoutOf(region.descriptor.settings);
  const { locks } = new Store(region);
  const words = new Int32Array(region.descriptor.buffer);
  for (let node = FIRST_NODE; node < nodesEnd; node += NODE) {
    locks.reclaim(node);
    assert.equal(words[node + LOCK], 0, 'a node has leaked');
  }
  assert.equal(words[FIRST_NODE], 0, 'a free node is still in its bucket');
  assert.equal(words[droppableAt], 0, 'a free node is still offered for eviction');
  assert.ok(!words.subarray(blockWordsAt, blocksAt).some(Boolean), 'a block has leaked');
  assert.deepEqual([map.size, inspect(map).bytes], [0, 0], 'the totals are wrong');
}
