import { currentJob } from 'threadgate';

export const one = () => 1;

export function loop() {
  const { report, throwIfAborted } = currentJob();
  report('started');
  for (;;) throwIfAborted();
}

export function check(times) {
  const { throwIfAborted } = currentJob();
  for (let count = 0; count < times; count++) throwIfAborted();
}

const word = new Int32Array(new SharedArrayBuffer(4));
export function load(times) {
  for (let count = 0; count < times; count++) if (Atomics.load(word, 0) !== 0) throw new Error('it was set');
}
