import type { LimitFunction } from 'p-limit';
import { createLimiter, type Limiter, limitFunction, type PermitSource, RateLimit } from 'threadgate';
import { limitFunction as pLimitFunction } from 'threadgate/limiter';
import { expectTypeOf, test } from 'vitest';

declare const permits: PermitSource;
declare const lines: AsyncIterable<string>;
declare const limit: Limiter;

test('a limiter stands in for p-limit', () => {
  expectTypeOf(createLimiter(1)).toExtend<LimitFunction>();
});

test('createLimiter takes a number, a source or options', () => {
  expectTypeOf(createLimiter(permits)).toEqualTypeOf<Limiter>();
  createLimiter({ concurrency: 2, permits, rate: { count: 1, interval: 10 }, rejectOnClear: false });
  // @ts-expect-error a rate needs its interval
  createLimiter({ rate: { count: 1 } });
  // @ts-expect-error the counts are read-only
  limit.activeCount = 0;
});

test('a rate is plain or a source, and a cost follows the item', () => {
  const rate = { count: 1, interval: 1 };
  createLimiter({ rate: new RateLimit(rate), ratePerKey: rate }).rate = { take: async ({ cost }) => cost };
  limit.map(['a'], (item) => item, { cost: (item) => item.length });
  // @ts-expect-error a rate for each key is always plain
  createLimiter({ ratePerKey: { take: async () => {} } });
});

test('a limited function may use its this', () => {
  const client = {
    token: 'abc',
    declared: limitFunction(function (this: { token: string }, count: number) {
      return this.token.repeat(count);
    }, 1),
    undeclared: pLimitFunction(
      async function (): Promise<string> {
        return this.token;
      },
      { concurrency: 1 },
    ),
  };
  expectTypeOf(client.declared(2)).toEqualTypeOf<Promise<string>>();
  expectTypeOf(client.undeclared()).toEqualTypeOf<Promise<string>>();
});

test('arguments and results follow the function', () => {
  expectTypeOf(limit(async (n: number) => `${n}`, 1)).toEqualTypeOf<Promise<string>>();
  // @ts-expect-error the argument must be a number
  limit((n: number) => n, 'one');
  expectTypeOf(limit.run(({ signal }) => signal, { weight: 2 })).toEqualTypeOf<Promise<AbortSignal>>();
  expectTypeOf(limit.map(['a'], async (item, index) => item.length + index)).toEqualTypeOf<Promise<number[]>>();
  expectTypeOf(limit.stream(lines, async (line) => line.length)).toExtend<AsyncIterable<number>>();
  const limited = limitFunction(async (a: number, b: string) => b.repeat(a), { concurrency: 1 });
  expectTypeOf(limited).parameters.toEqualTypeOf<[number, string]>();
  expectTypeOf(limited).returns.toEqualTypeOf<Promise<string>>();
});
