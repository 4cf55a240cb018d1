import {
  Channel,
  inspect,
  Mutex,
  RateLimit,
  Semaphore,
  SharedMap,
  select,
  selectSync,
  type Ticket,
  trySelect,
} from 'threadgate';
import { expectTypeOf, test } from 'vitest';

const numbers = new Channel<number>({ capacity: 1, senders: 2, name: 'numbers' });
const texts = new Channel<string>({ capacity: 1 });

test('the index of a select narrows its value', async () => {
  const next = await select([numbers, texts]);
  expectTypeOf(next).toEqualTypeOf<{ index: 0; value: number } | { index: 1; value: string }>();
  if (next.index === 1) expectTypeOf(next.value).toEqualTypeOf<string>();
  const list: Channel<number>[] = [numbers];
  expectTypeOf(selectSync(list)).toEqualTypeOf<{ index: number; value: number }>();
  expectTypeOf(trySelect([texts])).toEqualTypeOf<{ index: 0; value: string } | undefined>();
  expectTypeOf(numbers.enter()).toEqualTypeOf<Ticket>();
  // @ts-expect-error only channels can be selected
  trySelect([new Mutex()]);
});

test('a SharedMap keeps the type of its values', () => {
  const map = new SharedMap<{ hits: number }>({ capacity: 1 });
  expectTypeOf(map.get(1)).toEqualTypeOf<{ hits: number } | undefined>();
  expectTypeOf(map.withLock('key', ({ value }) => value?.hits)).toEqualTypeOf<Promise<number | undefined>>();
  expectTypeOf([...map.entries()]).toEqualTypeOf<[string | number, { hits: number }][]>();
  // @ts-expect-error the value has the wrong type
  map.setSync('key', 1);
  // @ts-expect-error a key is a string or a number
  map.has({});
});

test('a SharedMap takes a ttl where it stores, and iterates as a Map does', () => {
  const map = new SharedMap<number>({ capacity: 1, evict: true, ttl: 5 });
  map.setSync('key', 1, { ttl: 5, timeout: 5 });
  map.lockSync('key').ttl = 5;
  expectTypeOf(new Map(map)).toEqualTypeOf<Map<string | number, number>>();
  expectTypeOf([...map.values()]).toEqualTypeOf<number[]>();
  // @ts-expect-error a lock has no ttl
  map.lockSync('key', { ttl: 5 });
});

test('a RateLimit has three forms', () => {
  const quota = new RateLimit({ count: 1, interval: 1, name: 'api' });
  expectTypeOf(quota.take({ cost: 1, timeout: 1 })).toEqualTypeOf<Promise<void>>();
  expectTypeOf(quota.tryTake({ cost: 1 })).toEqualTypeOf<boolean>();
  expectTypeOf(inspect(quota).available).toEqualTypeOf<number>();
  // @ts-expect-error no signal can fire while the thread is blocked
  quota.takeSync({ signal: AbortSignal.abort() });
});

test('inspect knows the counts of each primitive', () => {
  expectTypeOf(inspect(new Semaphore(1, { name: 'slots', trace: true })).available).toEqualTypeOf<number>();
  expectTypeOf(inspect(new Mutex(0, { name: 'lock' })).holders[0].threadId).toEqualTypeOf<number>();
  expectTypeOf(inspect(numbers).isFailed).toEqualTypeOf<boolean>();
  // @ts-expect-error a Mutex has no permits
  inspect(new Mutex()).available;
});
