// The protocol files, by their path from src/sync, and for each the scenarios that it runs: those whose name matches.

const inFolder = (folder, scenarios, names) => names.map((name) => [`${folder}${name}.ts`, scenarios]);

const WAITING =
  /^(queue\/(mutex|receiver|first-waiter|second-is|[a-z-]+$)|mutex\/(two|tasks|claim|busy)|semaphore\/(above|busy|close|bystander|first-task)|condvar\/(all|late|notifier)|barrier\/give-up|select\/(two-b|message))/;

export const targets = new Map([
  ...inFolder('waiting/', WAITING, ['queue', 'wait']),
  ['waiting/unlisted.ts', /^queue\/(foreign|no-record)/],
  ['waiting/any-queue.ts', /^select.*(blocking|dies|taken-away)/],
  ['waiting/deadlocks.ts', /^deadlock/],
  [
    'threads/waiter-records.ts',
    /^queue\/(exit|dead-|two-draw-keys|set-aside)|^(queue\/(mutex|semaphore|receiver)|mutex\/two|condvar|wait-group).*\+death/,
  ],
  ['locks/raw-mutex.ts', /^(mutex|queue\/mutex\/(blocked|async|times-out-before)|channel\/senders|deadlock\/two)/],
  ['locks/raw-rw-lock.ts', /^rw-lock/],
  ['locks/raw-condvar.ts', /^condvar/],
  ['threads/ledger.ts', /^(semaphore|ledger|wait-group|map\/two-keys|rate\/chang)/],
  ['messages/message-ring.ts', /^channel/],
  [
    'threads/thread-table.ts',
    /^(threads|mutex\/(two|three|thread-ids|holder-ends)|semaphore\/(two|recoverer)|wait-group)/,
  ],
  ['counting/barrier.ts', /^barrier/],
  ['messages/channel.ts', /^channel/],
  ['locks/condvar.ts', /^condvar/],
  ['counting/once.ts', /^once/],
  ...inFolder('counting/', /^rate/, ['quota', 'rate-limit']),
  ['counting/semaphore.ts', /^semaphore/],
  ['counting/wait-group.ts', /^wait-group/],
  ['state/encoded.ts', /^mutex\/encoded/],
  ['messages/snapshots.ts', /^watch/],
  ...inFolder('messages/', /^channel/, ['ending', 'receiver', 'senders']),
  ...inFolder('map/', /^map\/[^/]+$/, ['blocks', 'buckets']),
  ...inFolder('map/', /^map/, ['key-locks', 'store', 'values']),
  ...inFolder('map/', /^map\/(evict|ttl)/, ['node-set', 'recency', 'room']),
  ...inFolder('../workers/pool/', /^pool/, [
    ...['backlog', 'failed-groups', 'free-workers', 'job-queue', 'lanes', 'outbox', 'worker-state'].map(
      (name) => `shared/${name}`,
    ),
    ...['runner', 'executor', 'idle-first'].map((name) => `worker/${name}`),
    ...['results/collector', 'jobs/job-line', 'jobs/waiting-jobs'].map((name) => `host/${name}`),
  ]),
]);
