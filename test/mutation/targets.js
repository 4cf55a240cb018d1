// The protocol files, by their path from src/sync, and for each the scenarios that it runs: those whose name matches.
// The files of the waiting core are not among them.

const inFolder = (folder, scenarios, names) => names.map((name) => [`${folder}${name}.ts`, scenarios]);

export const targets = new Map([
  ['core/raw-mutex.ts', /^(mutex|line\/mutex\/(blocked|async|times-out-before)|channel\/senders|deadlock\/two)/],
  ['core/raw-rw-lock.ts', /^rw-lock/],
  ['core/raw-condvar.ts', /^condvar/],
  ['core/ledger.ts', /^(semaphore|ledger|wait-group|map\/two-keys)/],
  ['core/message-ring.ts', /^channel/],
  [
    'core/thread-table.ts',
    /^(threads|mutex\/(two|three|thread-ids|holder-ends)|semaphore\/(two|recoverer)|wait-group)/,
  ],
  ['barrier.ts', /^barrier/],
  ['channel.ts', /^channel/],
  ['condvar.ts', /^condvar/],
  ['once.ts', /^once/],
  ['semaphore.ts', /^semaphore/],
  ['wait-group.ts', /^wait-group/],
  ['data/encoded.ts', /^mutex\/encoded/],
  ['data/snapshots.ts', /^watch/],
  ...inFolder('data/channel/', /^channel/, ['ending', 'receiver', 'senders']),
  ...inFolder('data/map/', /^map/, ['blocks', 'buckets', 'key-locks', 'store', 'values']),
  ...inFolder('../workers/pool/', /^pool/, [
    ...['backlog', 'failed-groups', 'free-workers', 'job-queue', 'lanes', 'outbox', 'worker-state'].map(
      (name) => `shared/${name}`,
    ),
    ...['runner', 'executor', 'courtesy'].map((name) => `worker/${name}`),
    ...['collector', 'waiting-jobs'].map((name) => `host/${name}`),
  ]),
]);
