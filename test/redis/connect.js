// Makes a client of either package from the same options, so that one test serves both.
import { once } from 'node:events';

export const HOST = '127.0.0.1';

/** The package under test, which vitest.config.ts sets for each project. Child processes inherit it. */
const PACKAGE = process.env.REDIS_CLIENT ?? 'ioredis';

/** For three processes on one key. Where node-redis is under test, they use both kinds of client. */
export const THREE_PACKAGES = [PACKAGE, PACKAGE, 'ioredis'];

/** The name of the client's method for EVALSHA. */
export const EVALSHA = PACKAGE === 'ioredis' ? 'evalsha' : 'evalSha';

/** Unlike `once`, this does not reject at the `error` events of an outage. */
export const nextEvent = (client, name) => new Promise((resolve) => client.once(name, resolve));

/** Outages are made on purpose. Without a listener, ioredis logs each error and node-redis throws it. */
export const quiet = (client) => client.on('error', () => {});

/** Connects a client of the package `from`. The options have ioredis's names, and others are passed on as they are. */
export async function connect(options, from = PACKAGE) {
  const { Redis, createClient, RESP_TYPES } = await import(from);
  if (from === 'ioredis') {
    const client = new Redis({ host: HOST, ...options });
    await once(client, 'ready');
    return quiet(client);
  }
  const { port, enableOfflineQueue, maxRetriesPerRequest, stringNumbers, ...rest } = options;
  const client = createClient({
    socket: { host: HOST, port },
    disableOfflineQueue: enableOfflineQueue === false || maxRetriesPerRequest === 0,
    // Version 4 has no type mappings.
    ...(stringNumbers && RESP_TYPES && { commandOptions: { typeMapping: { [RESP_TYPES.NUMBER]: String } } }),
    ...rest,
  });
  await quiet(client).connect();
  return client;
}
