// Named counters on bare Atomics, so that the checks owe nothing to the library.

export function createTally(...names) {
  return Object.fromEntries(names.map((name) => [name, new BigInt64Array(new SharedArrayBuffer(8))]));
}

/** Returns the count before. */
export function bump(counter, by = 1) {
  return Number(Atomics.add(counter, 0, BigInt(by)));
}

export function read(counter) {
  return Number(Atomics.load(counter, 0));
}

/** Counts `action` while it runs. What is left on the counter at the end is the actions that a death cut short. */
export async function underway(counter, action) {
  bump(counter);
  try {
    return await action();
  } finally {
    bump(counter, -1);
  }
}
