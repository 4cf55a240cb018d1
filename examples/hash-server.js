// An HTTP server that hashes passwords on a pool: node examples/hash-server.js [port] [the most ms to wait]
//   curl -H 'x-client: ada' -d secret 'http://127.0.0.1:8080/?rounds=20'
import { randomBytes } from 'node:crypto';
import { createServer } from 'node:http';
import { createLimiter, Pool, QueueFullError, TimeoutError } from 'threadgate';
import { captureTrace, tracer } from './hash-server-tracing.js';

const WORKERS = 2;
const MAX_ROUNDS = 10_000;
const MAX_BODY = 1024;
/** A client that has waited this long for its turn is better served by a quick refusal. */
const MAX_WAIT = Number(process.argv[3] ?? 30_000);

const pool = new Pool(new URL('./hash-server-jobs.js', import.meta.url), {
  size: WORKERS,
  minSize: WORKERS,
  // A cancelled job has this long to stop by itself, which spares us a new worker.
  grace: 2000,
  teardown: 'sayGoodbye',
  context: { capture: captureTrace, restore: 'restoreTrace' },
});
// One hash at a time for each client, and four requests may wait, whoever they are from.
const limit = createLimiter({ concurrency: WORKERS, perKey: 1, maxQueue: 4 });

async function readBody(request) {
  let body = '';
  for await (const chunk of request.setEncoding('utf8')) if (body.length <= MAX_BODY) body += chunk;
  return body;
}

async function answer(request, signal) {
  const rounds = Number(new URL(request.url, 'http://127.0.0.1').searchParams.get('rounds') ?? 1);
  const password = await readBody(request);
  if (!(Number.isInteger(rounds) && rounds >= 1 && rounds <= MAX_ROUNDS))
    return [400, `rounds must be 1 to ${MAX_ROUNDS}`];
  if (password.length > MAX_BODY) return [413, `the password must have at most ${MAX_BODY} characters`];

  // A real server would take this from its authentication.
  const client = request.headers['x-client'] ?? request.socket.remoteAddress;
  const salt = randomBytes(16).toString('hex');
  const onReport = (round) => round === 1 && console.log(`hashing for ${client}`);
  let hasStarted = false;
  const hash = () => {
    hasStarted = true;
    return pool.run('hash', [password, salt, rounds], { signal, timeout: 60_000, onReport });
  };
  try {
    return [200, `${salt}:${await limit.run(hash, { key: client, signal, queueTimeout: MAX_WAIT })}`];
  } catch (error) {
    if (signal.aborted) console.log(`${client} hung up`);
    if (error instanceof QueueFullError || (error instanceof TimeoutError && !hasStarted))
      return [503, 'busy, try again soon'];
    throw error;
  }
}

const server = createServer(async (request, response) => {
  const hangUp = new AbortController();
  response.on('close', () => hangUp.abort());
  const traced = (span) => answer(request, hangUp.signal).finally(() => span.end());
  const [status, text] = await tracer.startActiveSpan('request', traced).catch((error) => {
    if (error instanceof TimeoutError) return [504, 'that took too long'];
    if (!hangUp.signal.aborted) console.error(error);
    return [500, 'failed'];
  });
  response.writeHead(status, server.listening ? {} : { connection: 'close' }).end(`${text}\n`);
});

process.once('SIGTERM', async () => {
  console.log('finishing the open requests');
  const deadline = setTimeout(() => server.closeAllConnections(), 10_000);
  await new Promise((resolve) => server.close(resolve));
  clearTimeout(deadline);
  await pool.close({ timeout: 5000 });
  console.log('closed');
});

await pool.ready();
server.listen(Number(process.argv[2] ?? 8080), '127.0.0.1', () => console.log(`listening on ${server.address().port}`));
