// An HTTP server of two processes that share one cap and one rate: node examples/cluster-server.js [port]
//   curl 'http://127.0.0.1:8080/?ms=2000'
import cluster from 'node:cluster';
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { createLimiter, QueueFullError, RateLimit, Semaphore } from 'threadgate';
import { connectLimits, serveLimits } from './cluster-limits.js';

const WORKERS = 2;
const MAX_MS = 60_000;

function runPrimary() {
  // All processes together run at most 3 calls at once, and start at most 10 a second.
  const limits = { semaphore: new Semaphore(3), rateLimit: new RateLimit({ count: 10, interval: 1000 }) };
  const start = () => {
    const worker = cluster.fork();
    serveLimits(worker, limits);
    // A worker that could not even listen is not replaced, since the next one would fail too.
    worker.once('listening', ({ port }) => {
      console.log(`process ${worker.process.pid} is listening on ${port}`);
      worker.once('exit', start);
    });
  };
  for (let n = 0; n < WORKERS; n++) start();
  // The primary only runs out of work if no worker is left.
  process.exitCode = 1;
}

/** This stands for a call to a service that must not be overloaded. */
async function callService(ms, signal) {
  console.log(`process ${process.pid} is calling`);
  await sleep(ms, undefined, { signal });
  return `done by process ${process.pid}`;
}

function runWorker() {
  const limit = createLimiter({ ...connectLimits(), maxQueue: 100 });
  const server = createServer(async (request, response) => {
    const reply = (status, text) => response.writeHead(status).end(`${text}\n`);
    const ms = Number(new URLSearchParams(request.url.split('?')[1]).get('ms') ?? 100);
    if (!(ms >= 0 && ms <= MAX_MS)) return reply(400, `ms must be 0 to ${MAX_MS}`);
    const hangUp = new AbortController();
    response.on('close', () => hangUp.abort());
    try {
      reply(200, await limit.run(({ signal }) => callService(ms, signal), { signal: hangUp.signal }));
    } catch (error) {
      if (error instanceof QueueFullError) return reply(503, 'busy, try again soon');
      if (!hangUp.signal.aborted) console.error(error);
      reply(500, 'failed');
    }
  });
  server.listen(Number(process.argv[2] ?? 8080), '127.0.0.1');
}

if (cluster.isPrimary) runPrimary();
else runWorker();
