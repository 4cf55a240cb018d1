import {
  attach,
  Barrier,
  Channel,
  Condvar,
  createLimiter,
  encoded,
  Mutex,
  type MutexGuard,
  Once,
  type Permit,
  type ReadGuard,
  RwLock,
  Semaphore,
  WaitGroup,
  Watch,
  waitWhile,
  waitWhileSync,
} from 'threadgate';
import { expectTypeOf, test } from 'vitest';

declare const signal: AbortSignal;

test('the initial value fixes the type of the state', () => {
  expectTypeOf(new Mutex()).toEqualTypeOf<Mutex<undefined>>();
  expectTypeOf(new Mutex(0)).toEqualTypeOf<Mutex<number>>();
  expectTypeOf(new Mutex(false)).toEqualTypeOf<Mutex<boolean>>();
  expectTypeOf(new Mutex(encoded('text'))).toEqualTypeOf<Mutex<string>>();
  expectTypeOf(new RwLock(encoded(new Map<string, number>()))).toEqualTypeOf<RwLock<Map<string, number>>>();
  expectTypeOf(new Mutex({ value: 1 })).toEqualTypeOf<Mutex<{ value: number }>>();
  expectTypeOf(new Watch({ value: 1, maxBytes: 2 })).toEqualTypeOf<Watch<{ value: number; maxBytes: number }>>();
  expectTypeOf(Mutex.at(new SharedArrayBuffer(Mutex.byteLength), 0)).toEqualTypeOf<Mutex<undefined>>();
  // @ts-expect-error the state has no such field
  new Mutex({ count: 0 }).lockSync().value.total = 1;
  // @ts-expect-error the memory must be shared
  Condvar.at(new ArrayBuffer(64), 0);
});

test('the three forms differ as they should', () => {
  const mutex = new Mutex(0);
  expectTypeOf(mutex.lock({ timeout: 1, signal, ignorePoison: true })).toEqualTypeOf<Promise<MutexGuard<number>>>();
  expectTypeOf(mutex.lockSync({ timeout: 1 })).toEqualTypeOf<MutexGuard<number>>();
  expectTypeOf(mutex.tryLock()).toEqualTypeOf<MutexGuard<number> | undefined>();
  expectTypeOf(mutex.withLock(async ({ value }) => `${value}`)).toEqualTypeOf<Promise<string>>();
  expectTypeOf(mutex.withLockSync(({ value }) => value > 0)).toEqualTypeOf<boolean>();
  // @ts-expect-error a blocked thread hears no abort
  mutex.lockSync({ signal });
  // @ts-expect-error a try form never waits
  mutex.tryLock({ timeout: 1 });
  // @ts-expect-error only clearPoison() changes it
  mutex.isPoisoned = false;
});

test('guards, permits and tickets go with using', async () => {
  using guard = await new Mutex({ left: 1 }).lock();
  using permit = new Semaphore(1).tryAcquire({ weight: 1 });
  using _ticket = new WaitGroup().enter();
  expectTypeOf(permit).toEqualTypeOf<Permit | undefined>();
  await new Condvar().waitWhile(guard, (value) => expectTypeOf(value).toEqualTypeOf<{ left: number }>());
  // @ts-expect-error a Condvar takes the guard of a Mutex
  new Condvar().wait(permit);
});

test('a read guard is read-only', () => {
  const reader = new RwLock({ level: 1 }).writeSync().downgrade();
  expectTypeOf(reader).toEqualTypeOf<ReadGuard<{ level: number }>>();
  // @ts-expect-error the value cannot be replaced
  reader.value = { level: 2 };
  // @ts-expect-error nor can a field
  reader.value.level = 2;
});

test('waitWhile follows the view', () => {
  expectTypeOf(waitWhile(new Int32Array(1), 0, (value) => value < 1)).toEqualTypeOf<Promise<number>>();
  expectTypeOf(waitWhileSync(new BigInt64Array(1), 0, (value) => value < 1n)).toEqualTypeOf<bigint>();
  // @ts-expect-error nobody can wait on bytes
  waitWhile(new Uint8Array(1), 0, () => true);
});

test('Channel and Watch carry their type', () => {
  const channel = new Channel<string>({ capacity: 1 });
  expectTypeOf(channel.tryReceive()).toEqualTypeOf<{ value: string } | undefined>();
  expectTypeOf(channel.trySend('text')).toEqualTypeOf<boolean>();
  expectTypeOf(channel).toExtend<AsyncIterable<string> & Iterable<string>>();
  // @ts-expect-error the message must be a string
  channel.send(1);
  // @ts-expect-error a channel is bounded
  new Channel({});

  const watch = new Watch(0);
  expectTypeOf(watch.waitWhile((value) => value < 1)).toEqualTypeOf<Promise<number>>();
  expectTypeOf(watch.subscribe(() => {})).toEqualTypeOf<() => void>();
  // @ts-expect-error an update keeps the type
  watch.update((value) => `${value}`);
});

test('the rest', () => {
  expectTypeOf(new Barrier(2).waitSync().isLeader).toEqualTypeOf<boolean>();
  expectTypeOf(new Once().call(async () => 1)).toEqualTypeOf<Promise<void>>();
  expectTypeOf(attach<{ slots: Semaphore }>(null as unknown).slots).toEqualTypeOf<Semaphore>();
  expectTypeOf(attach([new Mutex(0)])).toEqualTypeOf<Mutex<number>[]>();
  createLimiter(new Semaphore(1));
  // @ts-expect-error a Once takes its function in call()
  new Once(() => {});
});
