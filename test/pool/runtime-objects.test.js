import { createECDH, createHash } from 'node:crypto';
import { Channel, encoded, Mutex, SharedMap, Watch } from 'threadgate';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { createPool, fixture, range, rejection } from './helpers.js';

const objectPool = (options) => createPool({ size: 1, ...options }, fixture('runtime-objects.js'));
const url = new URL('https://user@example.com/a%20b?c=1#d');

/** The texts of the warnings from now on. */
function warnings() {
  const texts = [];
  const spy = vi.spyOn(process, 'emitWarning').mockImplementation((text) => void texts.push(text));
  onTestFinished(() => spy.mockRestore());
  return texts;
}

describe('a URL', () => {
  test('arrives as one in arguments, results, reports and errors', async () => {
    const pool = objectPool();
    expect([await pool.run('isUrl', [url]), pool.runSync('isUrl', [url])]).toEqual([true, true]);
    const { list, again } = await pool.run('echo', [{ list: [new Map([[url, url]])], again: url }]);
    expect([again, list[0].get(again) === again]).toEqual([url, true]);
    const reports = [];
    const error = await rejection(pool.run('reportAndThrow', [url], { onReport: (each) => reports.push(each) }));
    expect([reports[0].value.href, error.details.value.href]).toEqual([url.href, url.href]);
  });

  test.for([997, 998, 999, 1000, 9999])('arrives inside %i arrays', async (depth) => {
    const back = await objectPool().run('echo', [range(depth).reduce((inner) => [inner], url)]);
    expect(range(depth).reduce((outer) => outer[0], back).href).toBe(url.href);
  });

  test('keeps the fields that were added to it, and a look-alike stays what it is', async () => {
    const marked = new (class extends URL {})(url);
    marked.self = marked;
    const alike = new (class {
      href = 'not a URL';
      get [Symbol.toStringTag]() {
        return 'URL';
      }
    })();
    const own = new (class {
      list = [['a', '1']];
      [Symbol.iterator] = () => this.list.values();
      [Symbol.toStringTag] = 'Headers';
    })();
    const back = await objectPool().run('echo', [[marked, alike, own]]);
    expect(back[2]).toEqual({ list: own.list });
    expect([back[0].href, back[0].self === back[0], back[1]]).toEqual([url.href, true, { href: 'not a URL' }]);
  });
});

test('Headers keep each cookie', async () => {
  const headers = new Headers(['a=1', 'b=2'].map((cookie) => ['set-cookie', cookie]));
  expect((await objectPool().run('echo', [headers])).getSetCookie()).toEqual(['a=1', 'b=2']);
});

describe.each([
  ['Request', () => new Request(url.origin)],
  ['Response', () => new Response('')],
  ['FormData', () => new FormData()],
  ['TextEncoder', () => new TextEncoder()],
  ['TextEncoderStream', () => new TextEncoderStream()],
  ['AbortController', () => new AbortController()],
  ['Event', () => new Event('x')],
  ['WeakRef', () => new WeakRef(url)],
])('%s', (name, create) => {
  test('is refused by a pool, or warned of once, with its class and path', async () => {
    const [pool, texts] = [objectPool(), warnings()];
    const send = () =>
      pool.run('echo', [{ parts: new Map([['a', create()]]) }]).then(
        () => [],
        ({ message }) => [message],
      );
    const [refusal] = [await send(), await send()];
    expect([...refusal, ...texts]).toEqual([
      expect.stringMatching(`args\\[0\\].parts.get\\("a"\\) is an instance of _?${name}`),
    ]);
  });

  test('is refused where values are encoded', () => {
    const value = { part: create() };
    for (const store of [
      () => new Channel({ capacity: 1 }).trySend(value),
      () => new SharedMap({ capacity: 1 }).setSync('a', value),
      () => new Watch(encoded(value, { maxBytes: 100 })),
      () => new Mutex(encoded(value, { maxBytes: 100 })),
    ])
      expect(store).toThrow(new RegExp(`part cannot be encoded: it is an instance of _?${name}`));
  });
});

test("an emptied result is warned of on the pool's thread, and so is an Event with fields", async () => {
  const [pool, texts] = [objectPool(), warnings()];
  class Tick extends Event {
    count = 1;
  }
  expect([pool.runSync('makeDecoder'), pool.runSync('echo', [new Tick('x')])]).toEqual([{ tools: [{}] }, { count: 1 }]);
  expect(texts.map((text) => text.split(',')[0])).toEqual([
    'result.tools[0] is an instance of TextDecoder',
    'args[0] is an instance of Tick',
  ]);
});

test('so is a native part beside fields, and a class that has only private fields', async () => {
  const texts = warnings();
  class Secret {
    #word = 'x';
    tell() {
      return this.#word;
    }
  }
  await objectPool().run('echo', [[createHash('md5'), createECDH('prime256v1'), new Secret()]]);
  expect(texts.map((text) => /instance of (\w+)/.exec(text)[1])).toEqual(['Hash', 'ECDH', 'Secret']);
});

test('what loses nothing gets no warning', async () => {
  const texts = warnings();
  class Stateless {
    get isEmpty() {
      return true;
    }
  }
  const values = [new Stateless(), new Blob([]), new Date(), new Mutex(), new ArrayBuffer(1), new Map()];
  await objectPool({ workerData: values }).run('echo', [values]);
  expect(texts).toEqual([]);
});

test('a URL in workerData is refused or warned of, with its path', () => {
  const texts = warnings();
  try {
    objectPool({ workerData: { roots: [url] } });
  } catch ({ message }) {
    texts.push(message);
  }
  expect(texts).toEqual([expect.stringContaining('workerData.roots[0] is an instance of URL')]);
});

test.for([Uint8Array, Float64Array])('a view on shared memory stays shared, and keeps its offset', async (View) => {
  const pool = objectPool();
  const memory = new SharedArrayBuffer(1 << 20);
  // The first jobs carry the buffer, and later ones only its id.
  for (const offset of [8, 16, 24, 32]) {
    const back = await pool.run('store', [new View(memory, offset, 2)]);
    back[1] = 5;
    expect([back.byteOffset, back.length, ...new View(memory, offset, 2)]).toEqual([offset, 2, 9, 5]);
  }
});
