// node test/chaos/churn.js [--threads N]
// Starts threads by the thousand, and fails if memory grows more with the library than Node does without it.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { parseArgs } from 'node:util';
import { numberOption } from './options.js';

const { values } = parseArgs({ options: { threads: { type: 'string' } } });
const threads = numberOption(values, 'threads', 5000, 50);

const KB = 1024;
/** The noise that each measure is allowed. It does not scale, so the more threads, the smaller the leak that shows. */
const SLACK = { heapUsed: 384 * KB, arrayBuffers: 512 * KB, rss: 48 * KB * KB };

async function growth(mode) {
  const child = fork(new URL('./churn/parent.js', import.meta.url), [mode, threads]);
  let result;
  child.on('message', (message) => {
    result = message;
  });
  const [code] = await once(child, 'close');
  if (code !== 0) throw new Error(`the ${mode} run failed`);
  return result;
}

const [library, bare] = await Promise.all([growth('library'), growth('bare')]);
console.log(`${threads} threads; growth in KB after the first fifth:`);
for (const [measure, slack] of Object.entries(SLACK)) {
  const isFlat = library[measure] - Math.max(bare[measure], 0) <= slack;
  const [own, base] = [library, bare].map((run) => Math.round(run[measure] / KB));
  console.log(`${measure}: ${own} with the library, ${base} without: ${isFlat ? 'flat' : 'GROWS'}`);
  if (!isFlat) process.exitCode = 1;
}
