// The test's own process is the primary, so that it can look at the Semaphore and the RateLimit.
import cluster from 'node:cluster';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { RateLimit, Semaphore } from 'threadgate';
import { expect, onTestFinished, test } from 'vitest';
import { serveLimits } from '../../examples/cluster-limits.js';
import { mostWithin } from '../support/rates.js';
import { watchLines } from './lines.js';

const HOUR = 3_600_000;

cluster.setupPrimary({
  exec: fileURLToPath(new URL('./cluster-worker.js', import.meta.url)),
  execArgv: [],
  args: [],
  serialization: 'json',
  stdio: ['pipe', 'pipe', 'inherit', 'ipc'],
});

async function startWorker(limits) {
  const worker = cluster.fork();
  onTestFinished(() => void worker.process.kill('SIGKILL'));
  serveLimits(worker, limits);
  const exited = new Promise((resolve) => worker.once('exit', resolve));
  const { lines, printed } = watchLines(worker.process.stdout);
  await printed('ready');
  const tell = (...command) => worker.send(command);
  return {
    worker,
    exited,
    lines,
    printed,
    tell,
    /** Resolves to the worker's next message of this `kind` after `command`, once the primary has handled it. */
    async until(kind, ...command) {
      const heard = new Promise((resolve) => worker.on('message', (sent) => sent.limits === kind && resolve(sent)));
      tell(...command);
      return heard;
    },
    async kill() {
      worker.process.kill('SIGKILL');
      await exited;
    },
  };
}

const startWorkers = (count, limits) => Promise.all(Array.from({ length: count }, () => startWorker(limits)));

/** Resolves once all `total` permits are free. If one has leaked, the test's watchdog ends the wait. */
const allFree = (semaphore, total) => semaphore.withPermit(() => {}, { weight: total });

test('the cap holds across processes, by weight and in the order of the requests', async () => {
  const semaphore = new Semaphore(3);
  const [a, b, c] = await startWorkers(3, { semaphore });
  a.tell('run', 'first', 'permits', { weight: 2 });
  await a.printed('first started');
  await b.until('acquire', 'run', 'second', 'permits', { weight: 3 });
  await c.until('acquire', 'run', 'third', 'permits');
  expect(semaphore.available).toBe(1);
  a.tell('finish', 'first');
  await b.printed('second started');
  expect([semaphore.available, c.lines]).toEqual([0, ['ready']]);
  b.tell('finish', 'second');
  await c.printed('third started');
  await c.until('release', 'finish', 'third');
  expect(semaphore.available).toBe(3);
});

test('the rate holds across processes, by cost', async () => {
  const rate = { count: 6, interval: 100 };
  const workers = await startWorkers(2, { rateLimit: new RateLimit(rate) });
  for (const { tell } of workers) tell('measure', 10);
  const reports = await Promise.all(workers.map(({ printed }) => printed('grants')));
  const grants = reports.flatMap(([line]) => JSON.parse(line.slice('grants'.length)));
  expect(grants).toHaveLength(20);
  expect(mostWithin(grants, rate.interval)).toBeLessThanOrEqual(rate.count);
});

test('a killed waiter is withdrawn, and a killed holder gives its permits back', async () => {
  const semaphore = new Semaphore(2);
  const [holder, waiter, other] = await startWorkers(3, { semaphore });
  holder.tell('run', 'held', 'permits');
  await holder.printed('held started');
  await waiter.until('acquire', 'run', 'heavy', 'permits', { weight: 2 });
  await other.until('acquire', 'run', 'behind the waiter', 'permits');
  await waiter.kill();
  await other.printed('behind the waiter started');
  await other.until('acquire', 'run', 'behind the holder', 'permits');
  await holder.kill();
  await other.printed('behind the holder started');
  await other.kill();
  expect(semaphore.available).toBe(2);
});

test.each(['cancelled', 'killed'])('a %s waiter takes nothing of the rate, and holds up nobody', async (how) => {
  const rateLimit = new RateLimit({ count: 2, interval: HOUR });
  await rateLimit.take();
  const [waiter, other] = await startWorkers(2, { rateLimit });
  await waiter.until('take', 'run', 'heavy', 'rate', { cost: 2 });
  await other.until('take', 'run', 'light', 'rate');
  if (how === 'killed') await waiter.kill();
  else waiter.tell('cancel', 'heavy');
  await other.printed('light started');
  expect(rateLimit.tryTake()).toBe(false);
});

test('a cancelled request for permits is withdrawn', async () => {
  const semaphore = new Semaphore(2);
  const own = await semaphore.acquire();
  const { until, tell, printed } = await startWorker({ semaphore });
  await until('acquire', 'run', 'heavy', 'permits', { weight: 2 });
  tell('cancel', 'heavy');
  await printed('heavy failed: AbortError');
  await until('acquire', 'run', 'light', 'permits');
  await printed('light started');
  await until('release', 'finish', 'light');
  own.release();
  expect(semaphore.available).toBe(2);
});

test.each(['cancel', 'die'])('permits come back if they cross with the order to %s', async (command) => {
  const semaphore = new Semaphore(1);
  const { tell, until, lines } = await startWorker({ semaphore });
  tell('beforeAnswer', command, 'task');
  await until('acquire', 'run', 'task', 'permits');
  await allFree(semaphore, 1);
  expect(lines).not.toContain('task started');
});

test('a grant of the rate that crosses with a higher priority still starts its task', async () => {
  const { tell, printed } = await startWorker({ rateLimit: new RateLimit({ count: 3, interval: HOUR }) });
  tell('beforeAnswer', 'run', 'urgent', 'rate', { priority: 1, cost: 2 });
  tell('run', 'plain', 'rate');
  expect(await printed('started', 2)).toEqual(['plain started', 'urgent started']);
});

test('permits come back if the primary learns of the grant only after the exit', async () => {
  const semaphore = new Semaphore(1);
  const acquire = async (options) => (await Promise.all([semaphore.acquire(options), exited]))[0];
  const { until, kill, exited } = await startWorker({ semaphore: { acquire } });
  await until('acquire', 'run', 'task', 'permits');
  await kill();
  await allFree(semaphore, 1);
});

test('a request that is read after the exit takes nothing', async () => {
  const rateLimit = new RateLimit({ count: 2, interval: HOUR });
  const { worker, until, kill } = await startWorker({ rateLimit });
  const request = await until('take', 'run', 'task', 'rate');
  await kill();
  worker.emit('message', request);
  await rateLimit.take({ timeout: 0 });
});

test('a worker that disconnects keeps its permits until it exits, and its other tasks fail', async () => {
  const semaphore = new Semaphore(2);
  const { worker, tell, until, printed, kill } = await startWorker({ semaphore });
  tell('outliveChannel');
  tell('run', 'held', 'permits');
  await printed('held started');
  await until('acquire', 'run', 'waiting', 'permits', { weight: 2 });
  await once(worker.disconnect(), 'disconnect');
  await printed('(waiting|late) failed: Error: The primary process can no longer be reached', 2);
  await allFree(semaphore, 1);
  expect(semaphore.available).toBe(1);
  await kill();
  expect(semaphore.available).toBe(2);
});

test("the primary's errors reach the task, and its changes to the limits reach the workers", async () => {
  const limits = { semaphore: new Semaphore(1), rateLimit: new RateLimit({ count: 1, interval: HOUR }) };
  const { tell, until, printed, lines } = await startWorker(limits);
  tell('run', 'costly', 'rate', { cost: 2 });
  await printed('costly failed: RangeError: cost must');
  limits.rateLimit.set({ count: 2 });
  tell('run', 'affordable', 'rate', { cost: 2 });
  await printed('affordable started');

  await until('acquire', 'run', 'heavy', 'permits', { weight: 2 });
  tell('run', 'light', 'permits');
  limits.semaphore.addPermits(2);
  await printed('light started');
  expect(lines.slice(-2)).toEqual(['heavy started', 'light started']);
  limits.semaphore.close();
  tell('run', 'last', 'permits');
  await printed('last failed: ClosedError');
});
