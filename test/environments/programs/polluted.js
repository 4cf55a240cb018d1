// Prints what a pool's worker finds when Object.prototype has the options of a Worker.
import { Pool } from 'threadgate';

const jobs = `import { resourceLimits, workerData } from 'node:worker_threads';
  export const look = () => [process.execArgv, process.env.PLANTED, process.argv.slice(2), workerData, resourceLimits.stackSizeMb];`;
const pool = new Pool(`data:text/javascript,${encodeURIComponent(jobs)}`, { resourceLimits: { codeRangeSizeMb: 64 } });
const planted = {
  execArgv: ['--no-deprecation'],
  env: { PLANTED: 'yes' },
  argv: ['planted'],
  workerData: 'planted',
  stackSizeMb: 2,
  eval: true,
};
for (const [key, value] of Object.entries(planted)) {
  Object.defineProperty(Object.prototype, key, { value, writable: true, configurable: true });
}
console.log(JSON.stringify(await pool.run('look')));
