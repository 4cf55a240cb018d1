// Leaves a task waiting for a rate under fake timers, which it removes unless told to keep them.
import { mock } from 'node:test';

mock.timers.enable();
const { createLimiter } = await import('threadgate/limiter');
const limit = createLimiter({ rate: { count: 1, interval: 3_600_000 } });
await limit(() => {});
limit(() => console.log('ran'));
if (process.argv[2] !== 'keep') mock.timers.reset();
