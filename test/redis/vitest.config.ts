import { defineConfig } from 'vitest/config';
import { common as base } from '../../vitest.config.js';

// These tests start a redis-server from PATH, so they stay out of `npm test`.
export default defineConfig({
  ...base,
  test: { ...base.test, include: ['test/redis/*.redis.js'] },
});
