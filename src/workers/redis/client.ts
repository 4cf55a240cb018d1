// The only file that knows which package a client is from. The types are written out here, so that a user who has
// installed one of the two packages does not need the other's declarations.
import { wrongType } from '../../sync/support/arguments/checks.js';

/** Runs a Lua script on one key, by its text or by its SHA-1. This is ioredis's form, which redis-semaphore calls too. */
export interface Scripts {
  eval(script: string, keyCount: number, key: string, ...args: (string | number)[]): Promise<unknown>;
  evalsha(sha: string, keyCount: number, key: string, ...args: (string | number)[]): Promise<unknown>;
}

/** A `Redis` or a `Cluster` of the ioredis package. A stand-in may have `get`, `set` and `zrem`, which are not called. */
interface IoredisClient extends Scripts {
  get?: unknown;
  set?: unknown;
  zrem?: unknown;
}

/** A client, a cluster, a pool or a sentinel of the `redis` package, from version 4 on. */
interface NodeRedisClient {
  evalSha(sha: string, options: { keys: string[]; arguments: string[] }): Promise<unknown>;
}

/** A client of the `redis` package (node-redis) or of ioredis. */
export type RedisClient = IoredisClient | NodeRedisClient;

type NodeRedisScripts = Record<'eval' | 'evalSha', NodeRedisClient['evalSha']>;

/** The members that tell the kinds of client apart, and those that only one kind has. */
interface Traits {
  evalsha?: unknown;
  evalSha?: unknown;
  EVALSHA?: unknown;
  connect?: unknown;
  then?: unknown;
  getSlotMaster?: unknown;
  withTypeMapping?: unknown;
  isOpen?: boolean;
  options?: { legacyMode?: boolean };
  v4?: { sendCommand(command: string[]): Promise<unknown> };
}

interface Version4Cluster {
  sendCommand(key: string | undefined, isReadonly: boolean, command: string[]): Promise<unknown>;
}

const BROKEN_SOCKET = /^(ECONNRESET|ECONNABORTED|EPIPE|ETIMEDOUT|Socket closed unexpectedly)$/;

/** Checks what a user gave as the client, and returns the way to run scripts through it. */
export function scriptsOf(client: RedisClient): Scripts {
  const traits: Traits = client ?? {};
  if (typeof traits.evalSha === 'function') {
    if (traits.isOpen === undefined && traits.connect === undefined) {
      throw new TypeError('client must be the Redis client itself, and not its legacy(), multi() or v4');
    }
    return throughNodeRedis(traits);
  }
  // Version 3 has an `evalsha` too. It returns `true` at once, which would pass for a grant.
  if (typeof traits.EVALSHA === 'function') {
    throw new TypeError('client must be from version 4 or later of the redis package, got one from an older version');
  }
  if (typeof traits.evalsha === 'function') return client as Scripts;
  if (typeof traits.then === 'function') throw new TypeError('client must be a Redis client, got a promise: await it');
  throw wrongType('client', 'a client of the redis package or of ioredis', client);
}

/** A client's own `eval` and `evalSha` apply its `keyPrefix`, so they are used wherever they work. */
function commandsOf(client: Traits): NodeRedisScripts {
  // In the legacy mode of version 4 they take callbacks, and in some releases so does the `eval` of `v4`.
  const legacy = client.options?.legacyMode ? client.v4 : undefined;
  if (legacy !== undefined) return spelledOut((command) => legacy.sendCommand(command));
  // In a cluster of version 4, they overlook the key and try nodes at random.
  if (client.getSlotMaster !== undefined && client.withTypeMapping === undefined) {
    return spelledOut((command, key) => (client as Version4Cluster).sendCommand(key, false, command));
  }
  return client as NodeRedisScripts;
}

/** Makes the two methods out of a function that sends a command as a list of words. */
function spelledOut(send: (command: string[], key: string | undefined) => Promise<unknown>): NodeRedisScripts {
  const method =
    (name: string): NodeRedisClient['evalSha'] =>
    (script, { keys, arguments: args }) =>
      send([name, script, `${keys.length}`, ...keys, ...args], keys[0]);
  return { eval: method('EVAL'), evalSha: method('EVALSHA') };
}

function throughNodeRedis(client: Traits): Scripts {
  const commands = commandsOf(client);
  const run =
    (name: keyof NodeRedisScripts): Scripts['eval'] =>
    async (script, _keyCount, key, ...args) => {
      // Before `connect()`, a cluster or a sentinel would throw a TypeError from its insides.
      if (client.isOpen === false) throw new Error('the client is closed, or its connect() has not been called');
      const send = (): Promise<unknown> => commands[name](script, { keys: [key], arguments: args.map(String) });
      try {
        return await send();
      } catch (error) {
        // When a connection breaks, ioredis sends the unanswered commands again, whereas node-redis rejects them.
        if (isBrokenSocket(error)) return send();
        throw error;
      }
    };
  return { eval: run('eval'), evalsha: run('evalSha') };
}

function isBrokenSocket(error: unknown): boolean {
  const { code, message } = (error ?? {}) as { code?: unknown; message?: unknown };
  return BROKEN_SOCKET.test(String(code ?? message));
}
