// The conformance suite. The main thread only uses forms that never block, so that a page can run it.
import * as tg from 'threadgate';
import { failure, mentions, same } from './assert.js';
import * as tasks from './tasks.js';

const range = (length) => Array.from({ length }, (_, n) => n);
const sharedWords = () => new Int32Array(new SharedArrayBuffer(8));

/** What the task `holdAndDie` takes. */
export const holdings = () => ({
  mutex: new tg.Mutex(),
  slots: new tg.Semaphore(1),
  map: new tg.SharedMap({ capacity: 1 }),
  channel: new tg.Channel({ capacity: 1, senders: 1 }),
  words: sharedWords(),
});

const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/**
 * `startWorker(message, isLate)` returns `{ reply, terminate }`, and `poolSource` is a Pool's source. `recovers` says for each
 * way of dying whether the runtime lets us recover from it; one that it leaves out ends no thread there.
 */
export function conformanceChecks({ startWorker, poolSource, recovers }) {
  async function onWorker(name, ...args) {
    const { reply, terminate } = startWorker({ name, args });
    const { result, error } = await reply;
    terminate();
    if (error !== undefined) throw new Error(error);
    return result;
  }

  const withPool = (size, use, options) => async () => {
    const pool = new tg.Pool(poolSource, { size, ...options });
    try {
      await use(pool);
    } finally {
      await pool.close();
    }
  };

  async function expectRecovery({ mutex, slots, map, channel, words }, isRecovered) {
    const error = await failure(() => mutex.lock(isRecovered ? undefined : { timeout: 500 }));
    same([error.name, slots.available], isRecovered ? ['PoisonedError', 1] : ['TimeoutError', 0]);
    same([tg.inspect(map).holders.length, map.get('key')], [isRecovered ? 0 : 1, undefined]);
    if (!isRecovered) return;
    await map.set('key', 1);
    mentions(await failure(() => channel.receive()), 'died');
    // The lock must not have been taken from a thread that was still running.
    const count = Atomics.load(words, 1);
    await pause(100);
    same(Atomics.load(words, 1), count);
  }

  const death = (how, isRecovered) => async () => {
    const held = holdings();
    const { terminate } = startWorker({ name: 'holdAndDie', args: [held, how] });
    await tg.waitWhile(held.words, 0, (holding) => !holding);
    if (how === 'terminate') {
      // In a browser, the worker's notice may still be on its way.
      await failure(() => held.mutex.lock({ timeout: 200 }));
      terminate();
    }
    await expectRecovery(held, isRecovered);
  };

  return {
    async 'async and try forms hold up against blocking workers'(rounds = 1500) {
      const shared = {
        counter: new tg.Mutex({ count: 0, setups: 0 }),
        slots: new tg.Semaphore(2),
        table: new tg.RwLock(tg.encoded(new Map([['n', 0]]))),
        point: new tg.Watch({ x: 0, y: 0 }),
        numbers: new tg.Channel({ capacity: 4 }),
        setup: new tg.Once(),
        group: new tg.WaitGroup(),
        phase: new tg.Barrier(4),
        inside: sharedWords(),
      };
      const { counter, slots, table, point, numbers, setup, group, phase, inside } = shared;
      const workers = Promise.all(range(3).map(() => onWorker('contend', shared, rounds)));
      let received = 0;
      const count = (message) => {
        received += message.one ?? message;
      };
      const receiving = (async () => {
        for await (const message of numbers) count(message);
      })();
      const total = 4 * rounds;
      const followed = new Promise((resolve) => point.subscribe(({ x }) => x === total && resolve()));
      const limit = tg.createLimiter(slots);
      const guarded = () => {
        const others = Atomics.add(inside, 0, 1);
        Atomics.sub(inside, 0, 1);
        same(others < 2, true);
      };

      await phase.wait();
      await setup.call(() => counter.withLock(({ value }) => value.setups++));
      for (let n = 0; n < rounds; n++) {
        const guard = counter.tryLock() ?? (await counter.lock());
        guard.value.count++;
        guard.unlock();
        slots.tryAcquire()?.release();
        await limit(guarded);
        table.tryRead()?.unlock();
        table.tryWrite()?.unlock();
        await table.withWrite(({ value }) => value.set('n', value.get('n') + 1));
        const { x, y } = point.update((old) => ({ x: old.x + 1, y: old.y - 1 }));
        same(x + y, 0);
        count(numbers.tryReceive()?.value ?? 0);
        if (!numbers.trySend(1)) await numbers.send(1);
      }
      await Promise.race([group.wait(), workers]);
      await workers;
      numbers.close();
      point.close();
      await Promise.all([receiving, followed]);
      same(await counter.withLock(({ value }) => ({ ...value })), { count: total, setups: 1 });
      same([await table.withRead(({ value }) => value.get('n')), point.get().x], [total, total]);
      same([received, slots.available], [total, 2]);
    },

    async 'a Condvar passes turns between an async and a blocking thread'(rounds = 300) {
      const [turn, changed] = [new tg.Mutex(0), new tg.Condvar()];
      const other = onWorker('rally', { turn, changed }, rounds);
      const guard = await turn.lock();
      for (let n = 0; n < rounds; n++) {
        guard.value++;
        changed.notifyAll();
        await changed.waitWhile(guard, (value) => value % 2 === 1);
      }
      same(guard.value, 2 * rounds);
      guard.unlock();
      await other;
    },

    async 'a load is shared with a worker, and a recursive one leaves nothing behind'() {
      const map = new tg.SharedMap({ capacity: 2, keepBuffers: true });
      const untilJoined = async () => {
        while (tg.inspect(map).waitingThreads === 0) await pause(1);
      };
      const bytes = globalThis.Buffer?.from('hi') ?? new Uint8Array([104, 105]);
      const loaded = map.getOrLoad('page', () => untilJoined().then(() => bytes));
      same([await onWorker('joinLoad', map, 'page'), `${await loaded}`], [[104, 105], `${bytes}`]);
      const down = Object.assign(new Error('down'), { code: 'E_DOWN' });
      const failed = failure(() => map.getOrLoad('other', () => untilJoined().then(() => Promise.reject(down))));
      same([await onWorker('joinLoad', map, 'other'), (await failed) === down], ['E_DOWN', true]);
      const endless = (n) => map.getOrLoadSync(n, () => 1 + endless(n + 1));
      await failure(() => endless(0));
      same([tg.inspect(map).holders, map.size], [[], 1]);
    },

    'select, tickets and a SharedMap make a pipeline, which ends or fails as a whole': withPool(1, async (pool) => {
      for (const reason of [undefined, Object.assign(new RangeError('too far'), { code: 'E_FAR' })]) {
        const inputs = range(2).map(() => new tg.Channel({ capacity: 2 }));
        const output = new tg.Channel({ capacity: 2, senders: 2 });
        const counts = new tg.SharedMap({ capacity: 3 });
        const shared = { inputs, output, counts, entered: new tg.Barrier(3) };
        const relays = Promise.all([onWorker('relay', shared), pool.run('relay', [shared])]);
        await shared.entered.wait();
        for (let n = 0; n < 400; n++) {
          await inputs[n % 2].send(n);
          same(await tg.select([new tg.Channel({ capacity: 1, maxBytes: 8 }), output]), { index: 1, value: n });
          await counts.withLock('last', (entry) => same(entry.value, { value: n }));
        }
        inputs[0].close();
        if (reason === undefined) inputs[1].close();
        else inputs[1].fail(reason);
        const error = await failure(() => output.receive());
        same(
          [error.name, error.cause?.code, counts.get('input 0'), counts.size],
          ['ClosedError', reason?.code, 200, 3],
        );
        await relays;
      }
    }),

    'a RateLimit and a cache hold for threads that start at different times': withPool(1, async (pool) => {
      const quota = new tg.RateLimit({ count: 4, interval: 3_600_000 });
      const cache = new tg.SharedMap({ capacity: 2, evict: true, ttl: 3_600_000 });
      await cache.set('brief', 1, { ttl: 50 });
      await quota.take();
      await pause(100);
      const shared = { quota, cache };
      same(
        [await onWorker('useQuota', shared), await pool.run('useQuota', [shared])],
        [
          [3, false],
          [0, false],
        ],
      );
      await cache.set('third', 3);
      same([quota.tryTake(), cache.size, cache.get('third')], [false, 2, 3]);

      quota.set({ count: 1, interval: 50 });
      const start = performance.now();
      await Promise.all([onWorker('takeTwice', quota), pool.run('takeTwice', [quota]), quota.take()]);
      same(performance.now() - start >= 195, true);
    }),

    async 'a timeout names the primitive, its holder and its caller'() {
      const slots = new tg.Semaphore(1, { name: 'slots', trace: true });
      // A minifier keeps the names of methods. Neither makes a tail call, whose frame some engines drop.
      const caller = {
        leak: () => [slots.tryAcquire()],
        waitInVain: () => [slots.acquire({ timeout: 5 })],
      };
      caller.leak();
      const error = await failure(() => caller.waitInVain()[0]);
      mentions(error, `Semaphore "slots", held by thread ${tg.inspect(slots).holders[0].threadId}`);
      same([error.message.includes('leak'), error.stack.includes('waitInVain')], [true, true]);
    },

    async 'waitWhile works in both directions'() {
      const words = sharedWords();
      const other = onWorker('awaitWord', words);
      await tg.waitWhile(words, 1, (started) => !started);
      Atomics.store(words, 0, 5);
      Atomics.notify(words, 0);
      same(await other, 5);
    },

    async 'close ends blocked workers'() {
      const waits = [
        [new tg.Semaphore(0), 'acquireSync'],
        [new tg.Barrier(2), 'waitSync'],
        [new tg.Channel({ capacity: 1 }), 'receiveSync'],
      ];
      const outcomes = Promise.all(waits.map((wait) => onWorker('awaitClose', ...wait)));
      await pause(300);
      for (const [primitive] of waits) primitive.close();
      same(await outcomes, ['ClosedError', 'ClosedError', 'ClosedError']);
    },

    async 'timeouts and aborts take nothing'() {
      const slots = new tg.Semaphore(1);
      const permit = await slots.acquire();
      const controller = new AbortController();
      const aborted = failure(() => slots.acquire({ signal: controller.signal }));
      same((await failure(() => slots.acquire({ timeout: 10 }))) instanceof tg.TimeoutError, true);
      controller.abort('enough');
      permit[Symbol.dispose]();
      same([await aborted, slots.available], ['enough', 1]);
    },

    async 'Mutex.at excludes threads that share nothing but the buffer'() {
      const buffer = new SharedArrayBuffer(8 + tg.Mutex.byteLength);
      await Promise.all(range(3).map(() => onWorker('lockPlaced', buffer, 30_000)));
      same([new Int32Array(buffer)[0], tg.Mutex.at(buffer, 8).isPoisoned], [90_000, false]);
    },

    async 'a Channel copies as structuredClone does'() {
      const channel = new tg.Channel({ capacity: 2 });
      const big = new Uint8Array(1_000_000).fill(3);
      await channel.send({ zero: -0, text: '\ufeff\ud800é'.repeat(40), map: new Map([[1n, new Date(5)]]), big });
      const { zero, text, map, big: copy } = await channel.receive();
      same([Object.is(zero, -0), text, map.get(1n).getTime(), copy[999_999]], [true, '\ufeff\ud800é'.repeat(40), 5, 3]);
      mentions(await failure(() => channel.send({ f() {} })), 'message.f');
    },

    ...Object.fromEntries(
      Object.entries(recovers).map(([how, is]) => [
        `a death by ${how} is ${is ? '' : 'not '}recovered`,
        death(how, is),
      ]),
    ),

    'a Pool runs jobs, and carries errors, transfers and primitives': withPool(2, async (pool) => {
      same(
        await Promise.all(range(2000).map((n) => pool.run('add', [n, n]))),
        range(2000).map((n) => 2 * n),
      );
      const error = await failure(() => pool.run('fail'));
      same([error instanceof RangeError, error.code], [true, 'E_FAR']);
      same([...(await pool.run('makeBytes', [2]))], [7, 7]);
      const barrier = new tg.Barrier(2);
      same((await pool.map('meet', [barrier, barrier])).sort(), [false, true]);
    }),

    'a Pool carries URLs and other plain data of the runtime': withPool(1, async (pool) => {
      const url = new URL('https://example.com/a?b=1#c');
      const file = new File(['hi'], 'a.txt', { lastModified: 5 });
      const sent = [url, url.searchParams, new Headers({ a: '1' }), new DOMException('no', 'AbortError'), file];
      const [back] = await pool.run('echo', [[sent]]);
      same(
        back.map((each, at) => each instanceof sent[at].constructor),
        sent.map(() => true),
      );
      same(
        [back[0].href, back[1].get('b'), back[2].get('a'), back[3].name, back[4].name, await back[4].text()],
        [url.href, '1', '1', 'AbortError', 'a.txt', 'hi'],
      );
      same((await failure(() => pool.run('failWith', [url]))).cause.href, url.href);
    }),

    'a view on shared memory stays shared through a Pool, at its offset': withPool(1, async (pool) => {
      const words = sharedWords();
      const back = await pool.run('echo', [words.subarray(1)]);
      back[0] = 7;
      same([back.byteOffset, back.length, words[1]], [4, 1, 7]);
    }),

    'a key keeps its worker, and a broadcast reaches each': withPool(2, async (pool) => {
      const counts = () => Promise.all(range(8).map((key) => pool.run('countCalls', [key], { key })));
      same([await counts(), await counts()], [range(8).map(() => 1), range(8).map(() => 2)]);
      same((await pool.broadcast('countCalls', [0])).sort(), [1, 3]);
    }),
    'a Pool runs jobs inline, and gives a worker one that another waits for': withPool(
      1,
      async (pool) => {
        same([await pool.run('add', [1, 2]), pool.stats.workers], [3, 0]);
        const words = sharedWords();
        await pool.map('meetAsync', [words, words]);
        same((await pool.broadcast('add', [1, 1])).length, 2);
      },
      { inline: () => tasks },
    ),
    'a crash costs a Pool one job': withPool(1, async (pool) => {
      const [crashed, next] = [failure(() => pool.run('crash')), pool.run('add', [1, 2])];
      mentions(await crashed, 'a planned crash');
      same([(await crashed).name, await next], ['WorkerCrashedError', 3]);
    }),

    'a timeout costs a Pool one job': withPool(1, async (pool) => {
      const held = holdings();
      const stopped = failure(() => pool.run('holdAndDie', [held, 'terminate'], { timeout: 1000 }));
      const next = pool.run('add', [1, 2]);
      same([(await stopped).name, await next], ['TimeoutError', 3]);
      await expectRecovery(held, recovers.terminate);
    }),

    'a job reports, and stops within its grace': withPool(
      1,
      async (pool) => {
        await pool.ready();
        const controller = new AbortController();
        const onReport = (value) => controller.abort(value);
        for (const isAsync of [false, true]) {
          const stopped = await failure(() => pool.run('obey', [isAsync], { timeout: 20 }));
          same(stopped.name, 'TimeoutError');
        }
        same(await pool.run('obey', [true], { signal: controller.signal, onReport }).catch(String), 'run 3');
      },
      { minSize: 1, grace: 60_000, jobsPerWorker: 2 },
    ),

    'a job calls its host in either form': withPool(1, async (pool) => {
      const mutex = new tg.Mutex(0);
      const host = {
        add: async (a, b) => a + b,
        fail: tasks.fail,
        text: tasks.text,
        lengthOf: ({ length }) => length,
        mutex: () => mutex,
      };
      const run = (name, ...args) => pool.run(name, args, { host });
      for (const form of ['call', 'callSync']) {
        same([await run('ask', form, 'add', 1, 2), (await failure(() => run('ask', form, 'fail'))).code], [3, 'E_FAR']);
        same(await run('askForLength', form, 100_000), [100_000, 100_000]);
        const byMessage = async () => [await run('askForLength', form, 1_000_000), await run('lockTheirs', form)];
        // A browser gives a blocked thread no message.
        if (form === 'callSync' && typeof document !== 'undefined')
          mentions(await failure(byMessage), 'use await call()');
        else same(await byMessage(), [[1_000_000, 1_000_000], undefined]);
      }
      same(await mutex.withLock(({ value }) => value), typeof document === 'undefined' ? 2 : 1);
    }),

    'an inline job calls its host in either form': withPool(
      0,
      async (pool) => {
        for (const form of ['call', 'callSync'])
          same(await pool.run('askForLength', [form, 1_000_000]), [1_000_000, 1_000_000]);
      },
      { inline: () => tasks, host: { text: tasks.text, lengthOf: ({ length }) => length } },
    ),

    'a generator job runs in its context, and ends when its loop is left': withPool(
      1,
      async (pool) => {
        const [words, seen] = [sharedWords(), []];
        for await (const value of pool.iterate('countUp', [words])) if (seen.push(value) === 50) break;
        same([seen, words[0]], [range(50).map((n) => [n, 'trace']), 1]);
      },
      { context: { capture: () => 'trace', restore: 'restoreTrace' } },
    ),

    "a group's failure ends its blocked jobs": withPool(
      2,
      async (pool) => {
        const words = sharedWords();
        const body = async ({ run }) => {
          const called = new Promise((resolve) =>
            run('blockInCall', [words], { host: { never: () => new Promise(() => resolve()) } }),
          );
          await Promise.all([called, new Promise((onReport) => run('blockOn', [new tg.Semaphore(0)], { onReport }))]);
          throw new Error('the body has failed');
        };
        mentions(await failure(() => pool.group(body)), 'the body has failed');
        same([words[0], pool.stats.running, pool.stats.workers], [1, 0, 2]);
      },
      { grace: 60_000 },
    ),

    'terminate leaves no job blocked in a call': withPool(1, async (pool) => {
      let job;
      await new Promise((resolve) => {
        job = failure(() =>
          pool.run('blockInCall', [sharedWords()], { host: { never: () => new Promise(() => resolve()) } }),
        );
      });
      await pool.terminate();
      same((await job).name, 'ClosedError');
    }),

    async 'a worker is recycled, and runs its teardown'() {
      const errors = [];
      const onError = (error) => errors.push(error.cause.code);
      const pool = new tg.Pool(poolSource, { size: 1, recycle: { jobs: 2 }, teardown: 'fail', onError });
      same(await Promise.all(range(3).map((n) => pool.run('add', [n, 1]))), [1, 2, 3]);
      await pool.close();
      same(errors, ['E_FAR', 'E_FAR']);
    },

    async 'a worker that starts after a sleep agrees on the time'() {
      const [quota, map] = [new tg.RateLimit({ count: 1, interval: 60_000 }), new tg.SharedMap({ capacity: 1 })];
      await map.set('fresh', 1, { ttl: 60_000 });
      const { now } = Date;
      Date.now = () => now() + 3_600_000;
      const { reply, terminate } = startWorker({ name: 'takeAndGet', args: [quota, map, 'fresh'] }, true);
      Date.now = now;
      same([await reply, Math.round(quota.delay() / 60_000)], [{ result: [true, 1] }, 1]);
      terminate();
    },

    async 'spawn runs one job'() {
      same(await tg.spawn(poolSource, 'add', [2, 3]).join(), 5);
    },
  };
}
