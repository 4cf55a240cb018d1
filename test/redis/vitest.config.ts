import { defineConfig } from 'vitest/config';
import { common as base } from '../../vitest.config.js';

/** These files run once for each package. `REDIS_CLIENTS=redis-4,redis-5` runs them with the older node-redis. */
const FOR_EACH = 'test/redis/{acl,clients,grants,permits,rate}.redis.js';
const packages = (process.env.REDIS_CLIENTS ?? 'ioredis,redis').split(',');

const project = (name: string, test: object) => ({ ...base, test: { ...base.test, name, ...test } });

// These tests start a redis-server from PATH, so they stay out of `npm test`.
export default defineConfig({
  test: {
    ...base.test,
    projects: [
      ...packages.map((name) => project(name, { include: [FOR_EACH], env: { ...base.test?.env, REDIS_CLIENT: name } })),
      project('once', { include: ['test/redis/*.redis.js'], exclude: [FOR_EACH] }),
    ],
  },
});
