// How a stream ends, in the limiter and in the pool alike.
import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { PassThrough } from 'node:stream';
import { Barrier, Channel, createLimiter, Semaphore } from 'threadgate';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { isPending } from '../support/promises.js';
import { createPool, fixture, range, rejection } from './helpers.js';

async function collect(stream, into = []) {
  for await (const result of stream) into.push(result);
  return into;
}

describe.each([
  ['a limiter', (source) => createLimiter(2).stream(source, (item) => item)],
  ['a pool', (source) => createPool({ size: 1 }).stream('echo', source)],
])('a stream of %s', (_, stream) => {
  test('destroys a quiet Readable on break', async () => {
    const source = new PassThrough({ objectMode: true });
    source.write('only');
    for await (const _ of stream(source)) break;
    expect(source.destroyed).toBe(true);
  });

  test('cancels and unlocks a quiet web stream on break, and unlocks one that has ended', async () => {
    const cancel = vi.fn();
    const quiet = new ReadableStream({ start: (it) => it.enqueue('only'), cancel });
    for await (const _ of stream(quiet)) break;
    const short = ReadableStream.from([1, 2]);
    expect([await collect(stream(short)), short.locked, cancel.mock.calls.length, quiet.locked]).toEqual([
      [1, 2],
      false,
      1,
      false,
    ]);
  });

  test("uses a web stream's own iterator if it has one", async () => {
    const source = Object.assign(new ReadableStream(), {
      async *[Symbol.asyncIterator]() {
        yield 'own';
      },
    });
    expect(await collect(stream(source))).toEqual(['own']);
  });

  test('leaves a server able to answer a request that it stopped reading', async () => {
    const server = createServer(async (incoming, response) => {
      for await (const _ of stream(incoming)) break;
      response.writeHead(413).end();
    }).listen(0, '127.0.0.1');
    onTestFinished(() => server.close().closeAllConnections());
    await once(server, 'listening');
    const outgoing = request({ host: '127.0.0.1', port: server.address().port, method: 'POST' }).on('error', () => {});
    outgoing.write('the first part');
    expect((await once(outgoing, 'response'))[0].statusCode).toBe(413);
  });

  test.each(['return', 'throw'])('ends a pending next() on %s(), and leaves no receiver', async (method) => {
    const channel = new Channel({ capacity: 1 });
    const results = stream(stream(channel));
    const next = results.next();
    expect(await isPending(next)).toBe(true);
    await results[method]().catch(() => {});
    expect((await next).done).toBe(true);
    await channel.send('kept');
    expect(await isPending(next)).toBe(false);
    expect(channel.tryReceive()).toEqual({ value: 'kept' });
  });
});

test('a stream that ends before its first pull closes its source', async () => {
  const [source, pool] = [new PassThrough(), createPool()];
  await pool.terminate();
  await expect(collect(pool.stream('echo', source))).rejects.toThrow(/closed/);
  expect(source.destroyed).toBe(true);
});

test('a stream takes no message from a Channel after an item has failed', async () => {
  const [channel, gate] = [new Channel({ capacity: 4 }), new Semaphore(0)];
  for (const n of [0, 1]) channel.sendSync(n);
  const ended = rejection(collect(createLimiter(2).stream(channel, (n) => (n ? JSON.parse('{') : gate.acquire()))));
  expect(await isPending(ended)).toBe(true);
  channel.sendSync(2);
  gate.addPermits(1);
  await ended;
  expect(channel.size).toBe(1);
});

describe('no later item of a limiter starts', () => {
  test.each([
    ['throws', () => JSON.parse('{')],
    ['rejects', async () => JSON.parse('{')],
  ])('after the first one %s', async (_, fail) => {
    for (const cap of [1, new Semaphore(1)]) {
      const limit = createLimiter(cap);
      const started = [];
      await expect(collect(limit.stream(range(9), (n) => started.push(n) && fail()))).rejects.toThrow(SyntaxError);
      await limit.onIdle();
      expect(started).toEqual([0]);
    }
  });

  test('after item 1 has failed while item 0 is slow, whose result still comes', async () => {
    const [started, seen, gate] = [[], [], new Semaphore(0)];
    const task = async (n) => (started.push(n) === 1 ? gate.withPermit(() => n) : JSON.parse('{'));
    const ended = rejection(collect(createLimiter(2).stream(range(40), task), seen));
    expect(await isPending(ended)).toBe(true);
    gate.addPermits(1);
    expect([(await ended).name, seen, started]).toEqual(['SyntaxError', [0], [0, 1]]);
  });
});

describe.each([
  ['numbers', range(40)],
  ['items that travel by message', range(40).map((n) => ({ n, text: 'x'.repeat(5000) }))],
])('no later job of a pool starts, among %s,', (_, items) => {
  async function prepare(size, settings) {
    const pool = createPool({ size }, fixture('counted.js'));
    const words = new Int32Array(new SharedArrayBuffer(4 * 104));
    const barrier = new Barrier(size);
    await Promise.all(range(size).map(() => pool.run('share', [words, barrier])));
    words.set(settings, 101);
    return { pool, words, started: () => range(40).filter((n) => words[n] > 0) };
  }

  test.each([
    ['throws', 0, /planned/],
    ['ends its worker', 1, /worker of job/],
    ['returns what cannot be cloned', 2, /result/],
  ])('after the first one %s', async (_, way, message) => {
    const { pool, started } = await prepare(1, [0, 0, way]);
    await expect(pool.map('step', items)).rejects.toThrow(message);
    await pool.onIdle();
    expect([started(), pool.stats.completed]).toEqual([[0], 1]);
  });

  test('after item 1 has failed while item 0 is slow, whose result still comes', async () => {
    const { pool, words, started } = await prepare(2, [1, 1, 0]);
    const seen = [];
    const ended = rejection(collect(pool.stream('step', items), seen));
    while (pool.stats.failed === 0 || pool.stats.queued > 0) await isPending(ended);
    Atomics.store(words, 100, 1);
    Atomics.notify(words, 100);
    expect([(await ended).message, seen, started()]).toEqual(['planned', [0], [0, 1]]);
  });

  test('after one that could not be sent', async () => {
    const { pool, started } = await prepare(1, [0, -1, 0]);
    await expect(collect(pool.stream('step', [items[0], () => {}, ...items.slice(2)]))).rejects.toThrow(TypeError);
    await pool.onIdle();
    expect(started()).toEqual([0]);
  });
});
