// A one-way signal that owes nothing to the library under test.
const { wait } = Atomics;

export function newGate() {
  return new Int32Array(new SharedArrayBuffer(4));
}

export function openGate(gate) {
  Atomics.store(gate, 0, 1);
  Atomics.notify(gate, 0);
}

/** Keeps the thread from its event loop until the gate opens. */
export function blockAt(gate) {
  while (Atomics.load(gate, 0) === 0) wait(gate, 0, 0);
}
