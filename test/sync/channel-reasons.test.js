import { attach, Channel, TimeoutError } from 'threadgate';
import { expect, test } from 'vitest';
import { rejection, times } from '../support/promises.js';

const LEFT_OUT = expect.stringMatching(/could not be carried/);
const coded = (code, fields) => Object.assign(new Error('failed'), { code }, fields);
const rows = (count) => times(count, (id) => ({ id, name: 'a row', ok: true }));

/** The error that another thread would get. */
function errorFor(reason, maxBytes = 8) {
  const channel = new Channel({ capacity: 1, maxBytes });
  channel.fail(reason);
  return rejection(attach(structuredClone(channel)).receive());
}

const carried = async (reason, maxBytes) => (await errorFor(reason, maxBytes)).cause;

test('carries any reason, and loses only what cannot be carried', async () => {
  for (const reason of [undefined, null, 0, 'text', { code: 5 }]) expect(await carried(reason)).toEqual(reason);
  const error = Object.assign(new TimeoutError('slow', { cause: new TypeError('inner') }), {
    retry() {},
    status: 504,
  });
  error.self = error;
  const copy = await carried(error, 1 << 20);
  expect([copy instanceof TimeoutError, copy.stack, copy.status]).toEqual([true, error.stack, 504]);
  expect([copy.cause.message, copy.retry]).toEqual(['inner', expect.stringMatching(/a function that could not/)]);
  expect((await carried(AbortSignal.abort().reason)).name).toBe('AbortError');
  expect((await carried(new SyntaxError('✓'.repeat(1e6)))).message).toBe('✓'.repeat(409));
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  for (const reason of [Symbol(), new Uint8Array(1e6), proxy])
    expect(await carried(reason)).toMatch(/could not be carried/);
});

test('keeps the fields of errors at any depth, and of errors that are too large', async () => {
  const inner = Object.assign(new Error('inner'), { code: 'E_INNER' });
  const reason = { code: 7, retry() {}, all: new AggregateError([inner]), inner };
  reason.self = reason;
  const copy = await carried(reason, 1 << 20);
  expect([copy.code, copy.all.errors[0].code, copy.retry]).toEqual([7, 'E_INNER', expect.stringMatching(/function/)]);
  expect([copy.self === copy, copy.inner === copy.all.errors[0]]).toEqual([true, true]);
  const large = await carried(Object.assign(new Error('x'.repeat(1e4), { cause: inner }), { status: 504 }));
  expect([large.message, large.status, large.cause.code]).toEqual(['x'.repeat(409), 504, 'E_INNER']);
  expect(await carried('x'.repeat(1e6))).toBe('x'.repeat(409));
});

test('loses no field to a getter that throws, or to a crowd of rows or errors', async () => {
  const touchy = Object.defineProperty(coded('E'), 'body', { get: () => JSON.parse('{') });
  expect(await carried(touchy)).toMatchObject({ code: 'E', body: expect.stringMatching(/could not be carried/) });
  const mute = Object.defineProperty(coded('E'), 'message', { get: () => JSON.parse('{') });
  expect(await carried(mute)).toMatchObject({ code: 'E', message: '[a getter that throws]' });
  expect(await carried({ code: 'E', rows: rows(60) })).toEqual({ code: 'E', rows: rows(60) });
  const crowded = Object.assign(new AggregateError(times(150, (n) => coded(n))), {
    rows: rows(10_000),
    last: coded('E'),
  });
  const { errors, last } = await carried(crowded, 1 << 20);
  expect([errors.map(({ code }) => code), last.code]).toEqual([times(150, (n) => n), 'E']);
});

test('a reason that fits arrives whole, however many parts it has', async () => {
  const table = rows(20_000);
  const byId = new Map(table.map((row) => [row.id, row]));
  const errors = times(1200, (n) => coded(n, { stack: 'short' }));
  const copy = await carried({ table, byId, errors, last: new Set([coded('E')]), cb() {} }, 1 << 20);
  expect(copy.table).toEqual(table);
  expect(copy.byId.get(7)).toBe(copy.table[7]);
  expect(copy.errors.map(({ code }) => code)).toEqual(times(1200, (n) => n));
  expect([[...copy.last][0].code, copy.cb]).toEqual(['E', LEFT_OUT]);
});

test('reads a part once, however many others refer to it', async () => {
  let reads = 0;
  const lookup = new Map([[0, Object.defineProperty({}, 'count', { get: () => ++reads, enumerable: true })]]);
  const copy = await carried(coded('E', { rows: times(500, () => ({ lookup })) }), 1 << 20);
  expect([reads, copy.rows[0].lookup === copy.rows[499].lookup]).toEqual([1, true]);
});

test.for([8, 1 << 20])('large parts go before small ones, with a maxBytes of %i', async (maxBytes) => {
  class Row {}
  const large = [
    times(20_000, () => new Row()),
    rows(200_000),
    times(20_000, (n) => coded(n)),
    Object.fromEntries(times(50_000, (n) => [`${n}`.padEnd(40, 'x'), n])),
    new Uint8Array(2e6),
  ];
  for (const part of large) {
    const response = { part, body: 'x'.repeat(2e6), status: 504, cause: coded('E_INNER') };
    const copy = await carried(coded('E', { response, again: part }), maxBytes);
    expect(copy).toMatchObject({ code: 'E', again: LEFT_OUT, response: { part: LEFT_OUT, status: 504 } });
    expect([copy.response.body.slice(0, 3), copy.response.cause.code]).toEqual(['xxx', 'E_INNER']);
  }
});

test('a part is left out whether its keys, its numbers or its texts make it too large', async () => {
  for (const count of [10, 50, 100, 220, 500, 1000, 3000]) {
    const parts = [
      Object.fromEntries(times(count, (n) => [`${n}`.padEnd(60, 'x'), n])),
      { ['k'.repeat(10 * count)]: 1 },
      times(count, (n) => n + 0.1),
      times(count, () => '✓✓✓'),
      1n << BigInt(100 * count),
    ];
    for (const part of parts) {
      const copy = await carried(coded('E', { actual: part, expected: structuredClone(part) }));
      expect([copy.code, copy.actual]).toEqual(['E', typeof copy.actual === 'string' ? LEFT_OUT : part]);
    }
  }
});

test('carries parts that the codec would refuse side by side', async () => {
  const packet = new Uint8Array([1, 2, 3, 4]).subarray(1);
  const parts = { packet, header: packet.subarray(0, 1), clone: structuredClone(new Channel({ capacity: 1 })) };
  expect({ ...(await carried(coded('E', parts))) }).toEqual({ ...parts, code: 'E', clone: LEFT_OUT });
});

test('cuts a reason that is too deep or has no end', async () => {
  let chain = coded(0, { stack: '' });
  for (let n = 1; n < 5000; n++) chain = coded(n, { stack: '', cause: chain });
  let levels = 0;
  for (chain = await carried(chain, 1 << 20); chain instanceof Error; chain = chain.cause) levels++;
  expect([levels, chain]).toEqual([500, LEFT_OUT]);
  const branch = { get: () => endless(), enumerable: true };
  const endless = () => Object.defineProperties({}, { left: branch, right: branch });
  expect((await carried(coded('E', { tree: endless() }))).message).toBe('failed');
});

test('an error keeps its fields without a readable stack', async () => {
  const touchy = Object.defineProperty(coded('E'), 'stack', { get: () => JSON.parse('{') });
  for (const reason of [touchy, coded('E', { stack: undefined })])
    expect(await carried(reason)).toMatchObject({ code: 'E', message: 'failed', stack: undefined });
});

test("the message has the reason's text, if it has one", async () => {
  const sparse = Object.assign([], { 4000000000: 1 });
  const errors = await Promise.all([404, { message: 'gone' }, { code: 'E' }, sparse].map((each) => errorFor(each)));
  expect(errors.map(({ message }) => message.split('failed')[1])).toEqual([': 404', ': gone', '', '']);
  expect(errors[3].cause[4e9]).toBe(1);
});
