/**
 * How many rounds a random search or a stress test makes: a quarter of `all`, unless THREADGATE_LONG is set, as it is
 * in CI. A search has a fixed seed, so its short run is the start of its long one.
 */
export const rounds = (all) => (process.env.THREADGATE_LONG ? all : Math.ceil(all / 4));
