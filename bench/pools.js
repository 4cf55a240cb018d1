import { fileURLToPath } from 'node:url';

export const WORKERS = 2;
export const jobModule = (name) => new URL(`./jobs/${name}.js`, import.meta.url);

const peerOptions = (module) => ({ filename: module.href, minThreads: WORKERS, maxThreads: WORKERS });

/** For each library: given its exports, starts a pool and gives the function that runs the default export of `module`. */
export const starters = {
  threadgate({ Pool }, module) {
    const pool = new Pool(module, { size: WORKERS });
    return (argument, transfer) => pool.run('default', [argument], transfer && { transfer });
  },
  piscina({ Piscina }, module) {
    const pool = new Piscina(peerOptions(module));
    return (argument, transferList) => pool.run(argument, transferList && { transferList });
  },
  tinypool({ Tinypool }, module) {
    const pool = new Tinypool(peerOptions(module));
    return (argument, transferList) => pool.run(argument, transferList && { transferList });
  },
  poolifier({ FixedThreadPool }, module) {
    const env = { BENCH_JOB: module.href };
    const pool = new FixedThreadPool(WORKERS, fileURLToPath(jobModule('poolifier')), { workerOptions: { env } });
    return (argument, transferList) => pool.execute(argument, undefined, undefined, transferList);
  },
};

/** What a program imports that needs only a pool. */
export const entryOf = (library) => (library === 'threadgate' ? 'threadgate/pool' : library);

/** Loads `library`, and starts a pool of it for a module in jobs/. */
export const startPool = async (library, name) => starters[library](await import(library), jobModule(name));

/** The candidates of a case: `measureOne(library)` for each. */
export const eachPool = (measureOne) =>
  Object.fromEntries(Object.keys(starters).map((library) => [library, () => measureOne(library)]));

/** A target against the better of piscina and tinypool. */
export const target = (of, atMost) => ({ of, against: ['piscina', 'tinypool'], atMost });

export const burst = (jobs, start) => Promise.all(Array.from({ length: jobs }, start));

/** For each library: loads it, and gives a synchronous function that echoes its argument through an async one. */
export const syncCallers = {
  async threadgate() {
    const pool = new (await import('threadgate/pool')).Pool(jobModule('echo-async'), { size: 1 });
    return (value) => pool.runSync('default', [value]);
  },
  synckit: async () => (await import('synckit')).createSyncFn(fileURLToPath(jobModule('synckit'))),
};

/** As `eachPool`, for those. */
export const eachCaller = (measureOne) =>
  Object.fromEntries(Object.keys(syncCallers).map((library) => [library, () => measureOne(library)]));
