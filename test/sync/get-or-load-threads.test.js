import { inspect, Pool, SharedMap, TimeoutError } from 'threadgate';
import { describe, expect, onTestFinished, test } from 'vitest';
import { newGate, openGate } from '../support/gate.js';
import { invalidations, openLoad, untilWaiting } from '../support/loads.js';
import { rejection, times } from '../support/promises.js';
import { rounds } from '../support/rounds.js';
import { thread } from '../support/threads.js';

const cache = (options) => new SharedMap({ capacity: 10, ...options });

/** A thread that asks for 'a', five times at once if it does not block. Its own load gives `own`. */
function asker(map, form, own = 'own') {
  return thread(
    async ({ say, sleepUntilNotified }, { map, form, own }) => {
      sleepUntilNotified();
      let loads = 0;
      const load = () => ++loads && own;
      const ask = async () => map[`getOrLoad${form}`]('a', load);
      const asked = Array.from({ length: form ? 1 : 5 }, ask);
      say('asked');
      const settled = await Promise.allSettled(asked);
      const describe = (error) => ({ ...error, message: error.message, isTypeError: error instanceof TypeError });
      const outcomes = settled.map(({ value, reason }) => (reason ? describe(reason) : value));
      return {
        loads,
        outcome: outcomes[0],
        areAlike: new Set(outcomes.map((each) => JSON.stringify(each))).size === 1,
      };
    },
    { map, form, own },
  );
}

/** Begins a load of 'a' on this thread. Resolves once two async and two blocked threads wait for it. */
async function crowdAt(map, own) {
  const load = openLoad();
  const asked = map.getOrLoad('a', load).catch(() => {});
  const askers = ['', 'Sync', '', 'Sync'].map((form) => asker(map, form, own));
  await Promise.all([askers[0].next(), askers[2].next(), untilWaiting(map, askers.length)]);
  return { load, asked, results: Promise.all(askers.map(({ result }) => result)) };
}

const all = (outcome, loads = 0) => times(4, () => ({ loads, outcome, areAlike: true }));

describe('threads that ask meanwhile', () => {
  test.each([[{ n: 1 }], [2.5], [undefined], ['x'.repeat(500_000)]])('share outcome %#', async (value) => {
    const map = cache();
    const { load, results } = await crowdAt(map);
    load.resolve(value);
    expect([await results, map.get('a')]).toEqual([all(value), value]);
  });

  test('get a copy of the error, with its class and fields', async () => {
    const { load, results } = await crowdAt(cache());
    load.reject(Object.assign(new TypeError('down'), { code: 'EDOWN', retry() {} }));
    const retry = expect.stringContaining('could not be carried');
    expect(await results).toEqual(all({ message: 'down', code: 'EDOWN', retry, isTypeError: true }));
  });

  test('get a shortened copy of an error that is larger than the map', async () => {
    const { load, results } = await crowdAt(cache({ maxBytes: 10 }));
    load.reject(new Error('down '.repeat(100_000)));
    expect(await results).toEqual(all({ message: expect.stringMatching(/^down /), isTypeError: false }));
  });

  test('share a value for which the map is too full', async () => {
    const map = cache({ capacity: 1 });
    map.setSync('kept', 1);
    const { load, results } = await crowdAt(map);
    load.resolve('value');
    expect([await results, [...map.keys()]]).toEqual([all('value'), ['kept']]);
  });

  test('each load once if the value is larger than the map', async () => {
    const large = 'x'.repeat(10_000);
    const map = cache({ maxBytes: 9999 });
    const { load, asked, results } = await crowdAt(map, large);
    load.resolve(large);
    expect([await asked, await results, map.size]).toEqual([large, all(large, 1), 0]);
  });

  test.each(['setSync', 'deleteSync', 'clear'])(
    'get the outcome after %s, which a later thread does not',
    async (way) => {
      const map = cache();
      const { load, results } = await crowdAt(map);
      invalidations[way](map, 'a');
      expect((await asker(map, 'Sync', 'new').result).outcome).toBe('new');
      load.resolve('old');
      expect([await results, map.get('a')]).toEqual([all('old'), 'new']);
    },
  );
});

describe('a waiter whose thread is busy', () => {
  /** Resolves to its load on this thread, and `finish`, which lets it run again and resolves to what it got. */
  async function busyWaiter(map, key, options) {
    const [load, gate] = [openLoad(), newGate()];
    const asked = map.getOrLoad(key, load);
    const waiter = thread(
      ({ say, blockAt }, { map, key, gate, options }) => {
        const asked = map.getOrLoad(key, () => 'own', options);
        say('waiting');
        blockAt(gate);
        return asked;
      },
      { map, key, gate, options },
    );
    await waiter.next();
    const finish = () => {
      openGate(gate);
      return waiter.result;
    };
    return { load, asked, finish };
  }

  test('gets the outcome of its own load, whatever has come since, and though its time is up', async () => {
    const map = cache();
    const { load, asked, finish } = await busyWaiter(map, 'a', { timeout: 1 });
    load.resolve('first');
    await asked;
    map.clear();
    for (let n = 0; n < 100; n++) expect(map.getOrLoadSync('a', () => n, { ttl: 0 })).toBe(n);
    expect(await finish()).toBe('first');
  });

  test('finds the stored value if there was no room to leave its outcome', async () => {
    const text = 'x'.repeat(15_000_000);
    const map = cache({ maxBytes: 16_000_000 });
    const [first, second] = [await busyWaiter(map, 'a'), await busyWaiter(map, 'b')];
    map.deleteSync('a');
    for (const { load, asked } of [first, second]) {
      load.resolve(text);
      await asked;
    }
    expect((await Promise.all([first.finish(), second.finish()])).map(({ length }) => length)).toEqual([15e6, 15e6]);
  });

  test('keeps no room from a write, and loads if a write needed that of its outcome', async () => {
    const text = 'x'.repeat(15_000_000);
    const map = cache({ maxBytes: 16_000_000 });
    const waiters = [await busyWaiter(map, 'a'), await busyWaiter(map, 'b')];
    map.clear();
    for (const { load, asked } of waiters) {
      load.resolve(text);
      await asked;
    }
    for (const fill of 'yz') map.setSync('c', fill.repeat(text.length));
    expect(await Promise.all(waiters.map(({ finish }) => finish()))).toEqual(['own', 'own']);
  });
});

describe("a wait for another thread's load", () => {
  async function loadingElsewhere(map) {
    const gate = newGate();
    const loader = thread(
      ({ say, blockAt }, { map, gate }) =>
        map.getOrLoadSync('a', () => {
          say('loading');
          blockAt(gate);
          return 'loaded';
        }),
      { map, gate },
    );
    await loader.next();
    return { gate, loader };
  }

  test('ends at a timeout or an abort, and the load goes on', async () => {
    const map = cache({ name: 'users' });
    const { gate, loader } = await loadingElsewhere(map);
    const [load, stop] = [openLoad(), new AbortController()];
    const aborted = rejection(map.getOrLoad('a', load, { signal: stop.signal }));
    const patient = map.getOrLoad('a', load);
    stop.abort('enough');
    for (const timeout of [0, 5]) {
      await expect(map.getOrLoad('a', load, { timeout })).rejects.toThrow(TimeoutError);
      expect(() => map.getOrLoadSync('a', load, { timeout })).toThrow(
        `getOrLoadSync timed out after ${timeout} ms on the load of key "a" of SharedMap "users", held by thread ${loader.worker.threadId}`,
      );
    }
    openGate(gate);
    expect([await aborted, await patient, load.calls]).toEqual(['enough', 'loaded', 0]);
  });

  test("ends at the signal of a pool's job, also in the blocking form", async () => {
    const map = cache();
    await loadingElsewhere(map);
    const pool = new Pool(new URL('./programs/load-jobs.js', import.meta.url), { size: 1 });
    onTestFinished(() => pool.terminate());
    const stop = new AbortController();
    const asked = rejection(pool.run('ask', [map], { signal: stop.signal, grace: 60_000 }));
    await untilWaiting(map, 1);
    stop.abort('enough');
    expect([await asked, inspect(map).waitingThreads]).toEqual(['enough', 0]);
  });

  test('is a DeadlockError if blocking loads wait for each other', async () => {
    const map = cache();
    const gates = { a: newGate(), b: newGate() };
    const cross = (own, other) =>
      thread(
        ({ blockAt, openGate }, { map, gates, own, other }) => {
          try {
            return map.getOrLoadSync(own, () => {
              openGate(gates[own]);
              blockAt(gates[other]);
              return map.getOrLoadSync(other, () => 'own');
            });
          } catch (error) {
            return error.name;
          }
        },
        { map, gates, own, other },
      ).result;
    expect(await Promise.all([cross('a', 'b'), cross('b', 'a')])).toEqual(['DeadlockError', 'DeadlockError']);
  });
});

test('racing threads load each key exactly once', async () => {
  const keys = rounds(20_000);
  const map = cache({ capacity: keys });
  const loads = new Int32Array(new SharedArrayBuffer(4 * keys));
  const race = async (_, { map, loads, form }) => {
    const load = (key) => `${key} ${Atomics.add(loads, key, 1)}`;
    for (let key = 0; key < loads.length; key++) {
      if ((await map[`getOrLoad${form}`](key, load)) !== `${key} 0`) return key;
    }
    return 'right';
  };
  const results = ['', 'Sync', '', 'Sync'].map((form) => thread(race, { map, loads, form }).result);
  expect([await Promise.all(results), new Set(loads), map.size]).toEqual([times(4, () => 'right'), new Set([1]), keys]);
});
