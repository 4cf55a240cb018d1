import { Channel, currentJob, encoded, SharedMap } from 'threadgate';
import { expectTypeOf } from 'vitest';

interface User {
  role: 'admin' | 'guest';
}
declare function findUser(id: number): Promise<User | undefined>;
const users = new SharedMap<User>({ capacity: 10, keepBuffers: true });

// The result may only be undefined if that of the load may.
expectTypeOf(users.getOrLoad('ann', async () => ({ role: 'admin' }))).toEqualTypeOf<Promise<User>>();
expectTypeOf(users.getOrLoad(1, findUser, { ttl: 5, timeout: 5 })).toEqualTypeOf<Promise<User | undefined>>();
expectTypeOf(users.getOrLoadSync('ann', () => ({ role: 'guest' }))).toEqualTypeOf<User>();
expectTypeOf(users.getOrLoadSync('ann', () => undefined)).toEqualTypeOf<User | undefined>();
expectTypeOf(users.getOrLoad('ann', () => Promise.reject(new Error()))).toEqualTypeOf<Promise<User>>();
expectTypeOf(new SharedMap({ capacity: 1 }).getOrLoad('a', () => 1)).toEqualTypeOf<Promise<unknown>>();
expectTypeOf(users.getOrLoad('ann', async () => JSON.parse('{}'))).toEqualTypeOf<Promise<User>>();
expectTypeOf(users.remainingTtl('ann')).toEqualTypeOf<number | undefined>();

users.getOrLoad('ann', (name) => findUser(name.length));
users.getOrLoadSync(1, () => undefined, { signal: currentJob().signal, ttl: 1 });
// @ts-expect-error The key is not what the load takes.
users.getOrLoad('ann', findUser);
// @ts-expect-error The load gives another type.
users.getOrLoad(1, async () => 'admin');
// @ts-expect-error The blocking form cannot wait for a promise.
users.getOrLoadSync(1, findUser);
// @ts-expect-error A blocked thread hears no abort.
users.getOrLoadSync(1, () => undefined, { signal: new AbortController().signal });

new Channel({ capacity: 1, keepBuffers: false });
encoded('', { keepBuffers: true });
