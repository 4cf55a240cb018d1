import * as tg from 'threadgate';
import { failure, mentions, runChecks, same } from './assert.js';
import { conformanceChecks } from './checks.js';
import workletUrl from './worklet.js?worker&url';

const isChromium = navigator.userAgent.includes('Chrome');

const poolSource = () => new Worker(new URL('./pool-worker.js', import.meta.url), { type: 'module' });

const isolated = () => ({
  ...conformanceChecks({
    startWorker(message, isLate) {
      const worker = isLate
        ? new Worker(new URL('./late-worker.browser.js', import.meta.url), { type: 'module' })
        : new Worker(new URL('./worker.browser.js', import.meta.url), { type: 'module' });
      worker.postMessage(message);
      const reply = new Promise((resolve) => worker.addEventListener('message', ({ data }) => resolve(data)));
      return { reply, terminate: () => worker.terminate() };
    },
    poolSource,
    recovers: { terminate: isChromium, exit: isChromium },
  }),

  async 'a Sync form that would block the page names the async one, and changes nothing'() {
    const [mutex, table, group, once] = [new tg.Mutex(), new tg.RwLock(), new tg.WaitGroup(), new tg.Once()];
    const [full, barrier] = [new tg.Channel({ capacity: 1 }), new tg.Barrier(2)];
    const guard = mutex.lockSync();
    table.writeSync();
    group.add();
    full.sendSync(1);
    void once.call(() => new Promise(() => {}));
    const soon = { timeout: 1000 };
    const calls = {
      'Mutex.lock': () => mutex.lockSync(soon),
      'Condvar.wait': () => new tg.Condvar().waitSync(guard),
      'Condvar.waitWhile': () => new tg.Condvar().waitWhileSync(guard, () => true),
      'Semaphore.acquire': () => new tg.Semaphore(0).acquireSync(),
      'RwLock.read': () => table.readSync(soon),
      'RwLock.write': () => table.writeSync(soon),
      'Barrier.wait': () => barrier.waitSync(),
      'WaitGroup.wait': () => group.waitSync(),
      'Once.call': () => once.callSync(() => {}, soon),
      'Watch.waitWhile': () => new tg.Watch(0).waitWhileSync(() => true),
      'Channel.send': () => full.sendSync(2),
      'Channel.receive': () => new tg.Channel({ capacity: 1 }).receiveSync(),
      'pool.run': () => new tg.Pool(poolSource).runSync('add', [1, 2]),
      waitWhile: () => tg.waitWhileSync(new Int32Array(new SharedArrayBuffer(4)), 0, () => true),
    };
    for (const [name, call] of Object.entries(calls)) mentions(await failure(call), `await ${name}()`);
    same([mutex.isLocked, full.size], [true, 1]);
    same((await failure(() => barrier.wait({ timeout: 0 }))).name, 'TimeoutError');
  },

  async 'in a worker, runSync needs ready workers and small results, and says so'() {
    const worker = new Worker(new URL('./sync-host.browser.js', import.meta.url), { type: 'module' });
    const { data } = await new Promise((resolve) => worker.addEventListener('message', resolve));
    worker.terminate();
    const [early, sum, large, late, afterwards] = data;
    mentions({ message: early }, 'await pool.ready() first');
    mentions({ message: large }, 'use await pool.run()');
    mentions({ message: late }, 'timed out');
    same([sum, afterwards], [3, 7]);
  },

  async 'the try forms work in an AudioWorklet'() {
    const context = new OfflineAudioContext(1, 128, 44_100);
    await context.audioWorklet.addModule(workletUrl);
    const { port } = new AudioWorkletNode(context, 'try-forms');
    const [slots, texts, held] = [new tg.Semaphore(3), new tg.Channel({ capacity: 1 }), new tg.Mutex()];
    const text = 'é ✓ 𝄞 '.repeat(20);
    await Promise.all([texts.send(text), held.lock()]);
    port.postMessage({ buffer: new SharedArrayBuffer(tg.Mutex.byteLength), slots, texts, held });
    const { data } = await new Promise((resolve) => {
      port.onmessage = resolve;
    });
    same([data, slots.available, texts.tryReceive()], [[true, true, 5], 2, { value: `${text}!` }]);
  },

  async 'a Pool asks for a function as its source'() {
    mentions(await failure(() => new tg.Pool('./tasks.js')), 'expose()');
  },
});

const plain = () => ({
  async 'without SharedArrayBuffer, the error names both headers'() {
    for (const create of [() => new tg.Mutex(), () => new tg.Semaphore(1), () => new tg.Pool(() => {})]) {
      mentions(await failure(create), 'Cross-Origin-Opener-Policy', 'Cross-Origin-Embedder-Policy');
    }
  },
  async 'without SharedArrayBuffer, a limiter works'() {
    same(await tg.createLimiter(2).map([1, 2, 3], async (n) => n * 2), [2, 4, 6]);
  },
});

const uncaught = [];
addEventListener('error', ({ message }) => uncaught.push(message));
addEventListener('unhandledrejection', ({ reason }) => uncaught.push(String(reason)));

const results = await runChecks({
  async 'the page is as the run meant it to be'() {
    const { isIsolated, hasWaitAsync } = await (await fetch('/expected.js')).json();
    same([crossOriginIsolated, 'waitAsync' in Atomics], [isIsolated, hasWaitAsync]);
  },
  ...(crossOriginIsolated ? isolated() : plain()),
  'the page raises no uncaught error': () => same(uncaught, []),
});
await fetch('/results', { method: 'POST', body: JSON.stringify(results) });
