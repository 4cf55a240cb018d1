// The protocol files, by their path from src/sync, and for each the tests on real threads that its survivors meet.

const inFolder = (folder, names, tests) => names.map((name) => [`${folder}${name}.ts`, tests]);
const sync = (...names) => names.map((name) => `test/sync/${name}.test`);
const pool = (...names) => names.map((name) => `test/pool/${name}.test`);

const WAITING = [
  ...sync('abort', 'crowds', 'liveness', 'mutex', 'placed', 'rate-fairness', 'rate-limit', 'select', 'semaphore'),
  'test/death/deadlock.test',
];
const LOCKS = sync('barrier', 'condvar', 'mutex', 'once', 'rw-lock', 'semaphore', 'stress', 'wait-group');
const RATES = sync('boundaries', 'rate-fairness', 'rate-limit');
const MESSAGES = sync('channel', 'channel-ends', 'channel-paths', 'channel-reasons', 'try-send', 'watch');
const MAPS = sync(
  'boundaries',
  'cache',
  'get-or-load',
  'get-or-load-threads',
  'map-room',
  'shared-map',
  'shared-map-model',
);
const POOLS = pool('boundaries', 'host-calls', 'idle', 'inline', 'interleavings', 'keys', 'order', 'scheduling');

export const targets = new Map([
  ...inFolder('waiting/', ['queue', 'queue-records', 'front', 'turns', 'busy-front', 'lookouts', 'timed'], WAITING),
  ...inFolder('waiting/', ['listed', 'unlisted', 'wait', 'any-queue', 'deadlocks'], WAITING),
  ...inFolder('threads/', ['waiter-records', 'thread-table'], WAITING),
  ...inFolder('threads/', ['ledger'], LOCKS),
  ...inFolder('locks/', ['raw-mutex', 'raw-rw-lock', 'raw-condvar', 'condvar'], LOCKS),
  ...inFolder('counting/', ['barrier', 'once', 'semaphore', 'wait-group'], LOCKS),
  ...inFolder('state/', ['encoded'], LOCKS),
  ...inFolder('counting/', ['quota', 'rate-limit'], RATES),
  ...inFolder('messages/', ['message-ring', 'channel', 'snapshots', 'ending', 'receiver', 'senders'], MESSAGES),
  ...inFolder('map/', ['blocks', 'buckets', 'key-locks', 'store', 'values', 'node-set', 'recency', 'room'], MAPS),
  ...inFolder('map/', ['loads'], MAPS),
  ...inFolder('../workers/pool/shared/', ['backlog', 'failed-groups', 'free-workers', 'job-queue'], POOLS),
  ...inFolder('../workers/pool/shared/', ['lanes', 'outbox', 'sleep-flag', 'worker-state'], POOLS),
  ...inFolder('../workers/pool/worker/', ['runner', 'executor', 'idle-first'], POOLS),
  ...inFolder('../workers/pool/host/', ['results/collector', 'jobs/job-line', 'jobs/waiting-jobs'], POOLS),
]);
