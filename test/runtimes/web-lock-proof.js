// node test/runtimes/web-lock-proof.js firefox|chromium: finds out whether a terminated worker can still run a
// statement after its Web Lock has gone to somebody else. If it can, that lock is no proof of death.
import { ISOLATION, runPage } from './browsers.js';

function worker() {
  addEventListener('message', ({ data: { steps, life } }) => {
    const work = () => {
      for (;;) {
        importScripts('/empty.js');
        Atomics.add(steps, 0, 1);
      }
    };
    navigator.locks.request(life, () => new Promise(() => setTimeout(work)));
  });
}

async function page(tries = 20) {
  const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
  let ranOn = 0;
  for (let life = 0; life < tries; life++) {
    const steps = new Int32Array(new SharedArrayBuffer(4));
    const doomed = new Worker('/worker.js');
    doomed.postMessage({ steps, life });
    while (Atomics.load(steps, 0) < 3) await sleep(5);
    doomed.terminate();
    const atRelease = await navigator.locks.request(life, () => Atomics.load(steps, 0));
    await sleep(100);
    if (Atomics.load(steps, 0) !== atRelease) ranOn++;
  }
  await fetch('/results', { method: 'POST', body: JSON.stringify(`${ranOn} of ${tries} workers ran on`) });
}

const files = new Map([
  ['/index.html', `<!doctype html><script>(${page})()</script>`],
  ['/worker.js', `(${worker})()`],
  ['/empty.js', ''],
]);
console.log(await runPage(process.argv[2] ?? 'firefox', files, ISOLATION));
