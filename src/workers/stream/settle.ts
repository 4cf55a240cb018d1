/** The outcome of one item of a `map` or `stream` with `settle`. It still rejects if `endsAll` says so. */
export function settle<T>(outcome: Promise<T>, endsAll: () => boolean): Promise<PromiseSettledResult<T>> {
  return outcome.then(
    (value) => ({ status: 'fulfilled', value }),
    (reason: unknown) => {
      if (endsAll()) throw reason;
      return { status: 'rejected', reason };
    },
  );
}
