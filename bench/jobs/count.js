/** The README's job. */
export function count(text, slots, totals) {
  const words = slots.withPermitSync(() => text.split(' ').length);
  totals.withLockSync(({ value }) => {
    value.words += words;
  });
}

/** The same for the peers, with bare atomics and so with no recovery. */
export default function countBare({ text, slots, totals }) {
  for (let free = 0; free === 0 || Atomics.compareExchange(slots, 0, free, free - 1) !== free; ) {
    free = Atomics.load(slots, 0);
    if (free === 0) Atomics.wait(slots, 0, 0);
  }
  const words = text.split(' ').length;
  if (Atomics.add(slots, 0, 1) === 0) Atomics.notify(slots, 0, 1);
  Atomics.add(totals, 0, words);
}
