// runSync, keys, and the diagnostics channels.
import { execFileSync } from 'node:child_process';
import { subscribe } from 'node:diagnostics_channel';
import { fileURLToPath } from 'node:url';
import { Pool } from 'threadgate';
import { expectEqual, measure, measureOnce } from '../measure.js';
import { burst, eachCaller, jobModule, syncCallers, WORKERS } from '../pools.js';
import { median } from '../report.js';

async function callAfterCall(library, value, calls = 1000) {
  const call = await syncCallers[library]();
  call(value);
  const batch = () => {
    for (let n = 0; n < calls; n++) expectEqual(call(value), value);
  };
  const cold = await measureOnce(calls, batch);
  return { ...(await measure(calls, batch)), coldNs: cold.ns, coldCpuNs: cold.cpuNs };
}

function firstResult(library) {
  const time = () => execFileSync(process.execPath, [fileURLToPath(jobModule('time-first-sync-result')), library]);
  return { ns: median(Array.from({ length: 7 }, () => Number(time()))) };
}

function tinyBurst(optionsOf, jobs = 10_000) {
  const pool = new Pool(jobModule('work'), { size: WORKERS });
  const batch = async () =>
    expectEqual((await burst(jobs, (_, n) => pool.run('default', [0], optionsOf(n)))).length, jobs);
  return measure(jobs, batch, { time: 1000 });
}

async function distinctKeys(keys = 1_000_000, atOnce = 1000) {
  const pool = new Pool(jobModule('work'), { size: WORKERS });
  const used = [];
  for (let from = 0; from < keys; from += atOnce) {
    await burst(atOnce, (_, n) => pool.run('default', [0], { key: `user:${from + n}` }));
    if ((from + atOnce) % (keys / 10) !== 0) continue;
    gc();
    used.push(process.memoryUsage().heapUsed + process.memoryUsage().arrayBuffers);
  }
  return { growthKB: (used.at(-1) - used[0]) / 1000 };
}

const against = ['synckit'];
const syncTargets = (atMost, coldAtMost) => [
  { against, atMost },
  { of: 'coldNs', against, atMost: coldAtMost },
  { of: 'coldCpuNs', against },
];
const textCase = (kilobytes, atMost) => ({
  id: `pool-sync-text-${kilobytes}`,
  title: `runSync, ${kilobytes} KB of text there and back`,
  candidates: eachCaller((library) => callAfterCall(library, 'abcdefgh'.repeat(128 * kilobytes), 2000)),
  targets: syncTargets(atMost, 1),
});
const keys = Array.from({ length: 1000 }, (_, n) => `user:${n}`);

export const cases = [
  {
    id: 'pool-sync',
    title: 'runSync of a tiny job, call after call',
    candidates: eachCaller((library) => callAfterCall(library, 1)),
    targets: syncTargets(0.5),
  },
  textCase(20, 0.8),
  textCase(100, 1),
  textCase(300, 1),
  {
    id: 'pool-sync-start',
    title: 'From before the import to the first runSync result',
    candidates: eachCaller(firstResult),
    targets: [{ against, atMost: 1 }],
  },
  {
    id: 'pool-keyed',
    title: 'Pool, a burst of tiny jobs over 1,000 keys',
    candidates: {
      threadgate: () => tinyBurst((n) => ({ key: keys[n % keys.length] })),
      'no key': () => tinyBurst(() => undefined),
    },
    targets: [{ against: ['no key'], atMost: 2 }],
  },
  {
    id: 'pool-keys',
    title: 'Pool, 1,000,000 distinct keys',
    candidates: { threadgate: distinctKeys },
    targets: [{ of: 'growthKB', atMost: 500 }],
  },
  {
    id: 'pool-subscribed',
    title: 'Pool, a burst of tiny jobs with a subscriber to their ends',
    candidates: {
      threadgate() {
        subscribe('threadgate:job:end', () => {});
        return tinyBurst(() => undefined);
      },
      'no subscriber': () => tinyBurst(() => undefined),
    },
    targets: [{ against: ['no subscriber'] }],
  },
];
