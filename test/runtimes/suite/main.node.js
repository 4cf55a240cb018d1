import process from 'node:process';
import { Worker } from 'node:worker_threads';
import { Pool } from 'threadgate';
import { runChecks, same } from './assert.js';
import { conformanceChecks } from './checks.js';

const isBundled = process.argv.includes('--bundled');
const checks = conformanceChecks({
  startWorker(message) {
    const worker = new Worker(new URL('./worker.node.js', import.meta.url));
    worker.on('error', () => {});
    worker.postMessage(message);
    return { reply: new Promise((resolve) => worker.once('message', resolve)), terminate: () => worker.terminate() };
  },
  poolSource: isBundled
    ? () => new Worker(new URL('./pool-worker.js', import.meta.url))
    : new URL('./tasks.js', import.meta.url),
  recovers: { terminate: !('deno' in process.versions), error: true, exit: true, ending: true },
});

// Node 20 strips no types, and a bundle has none left.
if (!isBundled && !process.versions.node.startsWith('20.')) {
  checks['a TypeScript job module runs with no loader'] = async () => {
    same(await new Pool(new URL('./typed.ts', import.meta.url)).run('square', [3]), 9);
  };
}

// No process.exit(): that the process ends by itself is the last check.
console.log(JSON.stringify(await runChecks(checks)));
