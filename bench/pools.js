import { fileURLToPath } from 'node:url';

export const WORKERS = 2;
export const jobModule = (name) => new URL(`./jobs/${name}.js`, import.meta.url);

const peerOptions = (name) => ({ filename: jobModule(name).href, minThreads: WORKERS, maxThreads: WORKERS });

/** For each library: loads it, and gives the function that runs the default export of a module in jobs/. */
export const pools = {
  async threadgate(name) {
    const pool = new (await import('threadgate')).Pool(jobModule(name), { size: WORKERS });
    return (argument, transfer) => pool.run('default', [argument], transfer && { transfer });
  },
  async piscina(name) {
    const pool = new (await import('piscina')).Piscina(peerOptions(name));
    return (argument, transferList) => pool.run(argument, transferList && { transferList });
  },
  async tinypool(name) {
    const pool = new (await import('tinypool')).Tinypool(peerOptions(name));
    return (argument, transferList) => pool.run(argument, transferList && { transferList });
  },
  async poolifier(name) {
    const { FixedThreadPool } = await import('poolifier');
    const env = { BENCH_JOB: jobModule(name).href };
    const pool = new FixedThreadPool(WORKERS, fileURLToPath(jobModule('poolifier')), { workerOptions: { env } });
    return (argument, transferList) => pool.execute(argument, undefined, undefined, transferList);
  },
};

export const [, ...PEERS] = Object.keys(pools);

/** The candidates of a case: `measureOne(library)` for each. */
export const eachPool = (measureOne) =>
  Object.fromEntries(Object.keys(pools).map((library) => [library, () => measureOne(library)]));
