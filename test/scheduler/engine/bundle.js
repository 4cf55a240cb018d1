import { readFile } from 'node:fs/promises';
import { basename, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const SOURCE = fileURLToPath(new URL('../../../src/sync/', import.meta.url));

const ENTRY = `
  export * from './index.js';
  export { homeTable, thisThread } from './threads/this-thread.js';
  export { slabLedger } from './threads/ledger-slab.js';
  export { MessageRing } from './messages/message-ring.js';
  export { RawCondvar } from './locks/raw-condvar.js';
  export { RawMutex } from './locks/raw-mutex.js';
  export { regionOf } from './threads/primitive.js';
  export { TURNS } from './messages/rotation.js';
  export { layoutOf } from './map/layout.js';
  export { PackedKey } from './map/key.js';
  export { Store } from './map/store.js';
  export { DeadlockDetector } from './waiting/deadlocks.js';
  export { setPeriodicCheck } from './support/time/clock.js';
  export { Pool } from '../workers/pool/pool.js';
  export { JobQueue } from '../workers/pool/shared/job-queue.js';
  export { WorkerState } from '../workers/pool/shared/worker-state.js';
  export { pack } from '../workers/pool/shared/values/pack.js';
  export { LAYOUT } from './threads/this-thread.js';
  export { currentJob } from '../workers/pool/worker/current-job.js';
  export { connect } from '../workers/pool/worker/connection.js';
  export { Runner } from '../workers/pool/worker/runner.js';`;

const POOL = '../workers/pool';
const RUNTIME = '../workers/runtime';

/** `host` is the parameter of the function that the bundle becomes: see stand-ins.js. */
const STAND_INS = {
  'support/memory/atomics.ts': `
    export const { allocate, load, store, add, or, and, exchange, compareExchange, notifyAll, wait, waitAsync } = host;
    export { load as load64, compareExchange as compareExchange64 };
    export function pause() {}`,
  'support/node/per-thread.ts': 'export const perThread = (_, create) => create();',
  'support/node/timers.ts': 'export const nextTurn = (callback) => void host.afterUnlessIdle(0, callback);',
  'support/time/pace.ts': 'export function pace() {}',
  'support/time/user-clock.ts': 'export const afterUserTime = host.after, userNow = host.now, fakeTimers = () => {};',
  'support/time/clock.ts': `
    export const { now, sharedNow, after, afterUnlessIdle } = host;
    export const hasProcessClock = true;
    export let CHECK_INTERVAL = Infinity;
    export function setPeriodicCheck(on) { CHECK_INTERVAL = on ? host.constants.clock.CHECK_INTERVAL : Infinity; }`,
  // A pool's threads and ports are those of pool-runtime.js.
  [`${RUNTIME}/node/threads.ts`]: `
    export const coreCount = () => 2;
    export function cpuTime() {}
    export function ownWorkerData() {}
    export const createKeepAlive = () => ({ hold() {} });
    export const launcherOf = (source) => source();
    export const openLine = (onMessage) => host.openLine(onMessage);
    export const takeWaiting = (port) => port.takeWaiting();`,
  [`${RUNTIME}/node/modules.ts`]: 'export let adviceOn, importModule, isCalledFrom, urlOf;',
  [`${RUNTIME}/node/channels.ts`]: 'export const channelOf = () => ({ hasSubscribers: false });',
  [`${RUNTIME}/node/last-words.ts`]: 'export function onOwnEnd() {}',
  'support/errors/warn.ts': `
    export function warn(warning) { throw warning; }
    export const warnOnce = (_, describe) => warn(describe());`,
  [`${RUNTIME}/node/greeting.ts`]: `
    export const awaitGreeting = async (_, accept) => accept(host.greeting);
    export function listenTo(port, onMessage) { port.onmessage = ({ data }) => onMessage(data); }
    export function endWith(error) { throw error; }`,
  [`${RUNTIME}/node/heap.ts`]: 'export let loadHeapGauge;',
  [`${RUNTIME}/node/pacer.ts`]: `
    export const createPacer = (step, isDue = false) => () => {
      if (!isDue) host.afterUnlessIdle(0, () => { isDue = false; step(); });
      isDue = true;
    };`,
  [`${RUNTIME}/outside-caller.ts`]: `
    export const outsideCaller = (create, ...args) => create(...args), inNewContext = outsideCaller;`,
  [`${RUNTIME}/node/context.ts`]: 'export class CallerContext { runInAsyncScope = (fn, _, ...args) => fn(...args); }',
  [`${RUNTIME}/node/output.ts`]: 'export function divertOutput() {}',
  [`${RUNTIME}/node/clone.ts`]: 'export let clone = (value) => value, discardSealed, isMovable, open, seal;',
};

/** Fewer records are quicker to put back after each run, and make queues share a bucket. */
const SMALLER = [
  { name: 'few buckets', file: 'threads/waiter-records.ts', from: 'const BUCKETS = 1024;', to: 'const BUCKETS = 2;' },
  {
    name: 'short spans',
    file: 'threads/waiter-records.ts',
    from: 'const MAX_SPAN = 2048;',
    to: 'const MAX_SPAN = 32;',
  },
  { name: 'few threads', file: 'threads/waiter-records.ts', from: 'MAX_THREADS = 1280;', to: 'MAX_THREADS = 16;' },
  { name: 'long queues', file: 'waiting/lookouts.ts', from: 'SHORT_QUEUE = 12;', to: 'SHORT_QUEUE = 3;' },
  // This tells transitions.js which words are heads.
  {
    name: 'known heads',
    file: 'waiting/queue-records.ts',
    from: 'this.isTimed = isTimed;',
    to: 'this.isTimed = isTimed; host.noteQueue(this);',
  },
  { name: 'small slabs', file: 'threads/ledger-slab.ts', from: 'PER_SLAB = 16;', to: 'PER_SLAB = 1;' },
  { name: 'few slices', file: 'counting/quota.ts', from: 'SLICES = 64;', to: 'SLICES = 2;' },
  { name: 'no chance', file: 'messages/rotation.ts', from: 'Math.random()', to: '0' },
  // All keys of a map collide, and its few nodes and blocks are soon used again.
  {
    name: 'one bucket',
    file: 'map/layout.ts',
    from: 'Math.max(Math.ceil(capacity * 1.5), MIN_BUCKETS)',
    to: 'arguments[0].buckets ?? 1',
  },
  { name: 'few hops', file: 'map/buckets.ts', from: 'HOPS = 15;', to: 'HOPS = 3;' },
  { name: 'few nearby', file: 'map/key-locks.ts', from: 'NEARBY = 64;', to: 'NEARBY = 3;' },
  { name: 'few nodes', file: 'map/layout.ts', from: 'SPARE_NODES = 65_536;', to: 'SPARE_NODES = 12;' },
  { name: 'few blocks', file: 'map/layout.ts', from: 'SPARE_BYTES = 0x40_0000;', to: 'SPARE_BYTES = 256;' },
  // A pool's queue and outbox each take two small records, so that a few jobs fill them and go round.
  { name: 'few slots', file: `${POOL}/shared/job-queue.ts`, from: 'SLOTS = 1024;', to: 'SLOTS = 2;' },
  { name: 'small area', file: `${POOL}/shared/job-queue.ts`, from: 'BYTES = 0x20_0000;', to: 'BYTES = 256;' },
  { name: 'small outbox', file: `${POOL}/shared/outbox.ts`, from: 'BYTES = 0x20_0000;', to: 'BYTES = 112;' },
  { name: 'small backlog', file: `${POOL}/shared/backlog.ts`, from: 'WATER = 0x1_0000;', to: 'WATER = 600;' },
  // Steps take no time here, so spinning would never end.
  { name: 'no spinning', file: 'support/memory/spin.ts', from: 'isOn = this.allows();', to: 'isOn = false;' },
  // These timers could hide a lost wake-up.
  {
    name: 'no load timer',
    file: `${POOL}/host/workers/workers.ts`,
    from: 'SLOW_LOAD = 30_000;',
    to: 'SLOW_LOAD = Infinity;',
  },
  { name: 'no look timer', file: `${POOL}/inline/demand.ts`, from: 'Idle, LOOK_INTERVAL,', to: 'Idle, Infinity,' },
  {
    name: 'no stall timer',
    file: `${POOL}/host/callers/host-waits.ts`,
    from: 'INTERVAL = 250;',
    to: 'INTERVAL = Infinity;',
  },
  {
    name: 'no stuck timer',
    file: `${POOL}/host/workers/workers.ts`,
    from: 'Idle, STOP_PATIENCE,',
    to: 'Idle, Infinity,',
  },
  {
    name: 'endless patience',
    file: `${POOL}/worker/idle-first.ts`,
    from: 'PATIENCE = 500;',
    to: 'PATIENCE = Infinity;',
  },
  // A mutant can tie the list in a circle, and an endless array would end the process.
  {
    name: 'short lists',
    file: '../workers/priority-queue.ts',
    from: 'items.push(',
    to: "if (items.length > 1e4) throw new Error('a list has no end'); else items.push(",
  },
  {
    name: 'no table',
    file: `${POOL}/host/workers/worker-handle.ts`,
    from: 'homeTable().buffer,\n      tableClock: homeTable().clock',
    to: 'undefined',
  },
];

function injectFault(text, { name, file, from, to }) {
  const parts = text.split(from);
  if (parts.length !== 2) {
    throw new Error(`the fault "${name}" must match ${file} once, and matches ${parts.length - 1} times: ${from}`);
  }
  return parts.join(to);
}

/** Hands a file's constants to the scenarios, so that those which preset memory follow a change of layout. */
function revealConstants(text, path) {
  const names = Array.from(text.matchAll(/^(?:export )?const ([A-Z_]+)\b/gm), (match) => match[1]);
  return `${text}\nhost.constants['${basename(path, '.ts')}'] = { ${names} };`;
}

/**
 * Bundles src/sync and the pool into the body of a function from `host` to the library. A `fault` changes its `file` `from`
 * one piece `to` another, or has a map from files to the `texts` that replace them.
 */
export async function bundle(fault) {
  let isFaultPending = fault?.file !== undefined;
  const load = async ({ path }) => {
    const file = relative(SOURCE, path).replaceAll('\\', '/');
    let text = fault?.texts?.get(file) ?? (await readFile(path, 'utf8'));
    if (file === fault?.file) {
      if (fault.texts === undefined) text = injectFault(text, fault);
      isFaultPending = false;
    }
    for (const change of SMALLER) if (change.file === file) text = injectFault(text, change);
    text = revealConstants(text, path);
    // The real module's constants stay, in a scope of their own.
    const constants = text.match(/^(?:export )?const [A-Z_]+\b.*;$|^host\.constants.*/gm);
    if (file in STAND_INS) text = `{\n${constants.join('\n').replace(/^export /gm, '')}\n}\n${STAND_INS[file]}`;
    return { contents: text, loader: 'ts' };
  };
  const { outputFiles } = await build({
    stdin: { contents: ENTRY, resolveDir: SOURCE },
    plugins: [{ name: 'stand-ins', setup: (bundler) => bundler.onLoad({ filter: /\.ts$/ }, load) }],
    bundle: true,
    format: 'iife',
    globalName: 'library',
    target: 'es2022',
    logLevel: 'silent',
    write: false,
  });
  if (isFaultPending) throw new Error(`the fault "${fault.name}" is for ${fault.file}, which is not in the bundle`);
  return `${outputFiles[0].text}\nreturn library;`;
}
