// The pool's part of harmless.js.

const LANGUAGE = "It is needed by the language's memory model, for an order that the scheduler does not produce.";

export const harmlessInPool = {
  '../workers/pool/shared/backlog.ts': {
    'Only this thread adds, so a stale value is too high, and the wait that follows then returns at once.': [
      'drained: make plain: load(words, index)',
    ],
    [LANGUAGE]: ['drained: make plain: load(words, index) (2)'],
  },
  '../workers/pool/shared/free-workers.ts': {
    [LANGUAGE]: ['add: make plain: store(words, shard, (worker << 1) | 1)'],
  },
  '../workers/pool/shared/job-queue.ts': {
    'A stale position makes the queue look longer, which costs a claim that fails or a further round.': [
      'length: make plain: load(words, NEXT)',
    ],
    'The exchange that follows corrects a stale value.': [
      'passAllBefore: make plain: load(words, NEXT)',
      'passAllBefore: make plain: load(words, NEXT) (2)',
    ],
    'It costs only an extra wake-up.': ['wakeHost: drop the check: compareExchange(words, HOST_SLEEPS, 1, 0) === 1'],
    'The load only spares the exchange, which makes the same check.': [
      'wakeHost: drop the check: load(words, HOST_SLEEPS) === 1',
    ],
    'A notify follows the write, so a late one costs only an extra wake-up.': [
      'wakeHost: make plain: compareExchange(words, HOST_SLEEPS, 1, 0)',
    ],
    'The host calls it, and no other thread waits on the word.': [
      'endSleep: make plain: store(words, HOST_SLEEPS, 0)',
      'endSleep: swap with the next: store(words, HOST_SLEEPS, 0);',
    ],
  },
  '../workers/pool/shared/lanes.ts': {
    'The search for the lane has already seen the job, and the exchange that follows corrects a stale load.': [
      'startOf: make plain: load(words, lane)',
      'cancel: make plain: load(words, lane)',
    ],
    'The host asks only about jobs that it has seen start, and the load that follows corrects a stale one.': [
      'find: make plain: load(words, lane)',
    ],
  },
  '../workers/pool/shared/outbox.ts': {
    [LANGUAGE]: ['pop: make plain: store(control, HEAD, head)', 'push: make plain: load(control, HEAD)'],
  },
  '../workers/pool/shared/worker-state.ts': {
    "It matters only to the system's proof of a death, which the pool's scenarios do not have.": [
      'task: drop the check: load(words, WELCOME) === -1',
      'task: make plain: load(words, WELCOME)',
    ],
    "The store of the queue's tail, or the job's message, orders the count before any job that needs it.": [
      'sharesSent: make plain: load(words, SHARES_SENT)',
      'sharesSent: make plain: store(words, SHARES_SENT, count)',
    ],
  },
  '../workers/pool/worker/executor.ts': {
    'The number of lanes is a constant, and not in shared memory.': [
      'constructor: swap with the next: running = new Array(state.lanes.count).fill(undefined);',
      'constructor: drop the second look: state.lanes.count',
      'constructor: drop the second look: state.lanes.count (2)',
    ],
    'The host drops the outcome of a condemned job, and does not wait for its lane.': [
      'finish: drop the wake-up: queue.wakeHost()',
    ],
  },
  '../workers/pool/worker/runner.ts': {
    'It only decides whether to nap instead of a spin, and nothing spins in the scheduler.': [
      'look: drop the second look: queue.next',
    ],
    'The worker takes a job or sleeps only by a further exchange from LOOKING, which then fails.': [
      'look: drop the check: state.change(ASLEEP, LOOKING)',
    ],
    'The wait checks the status again, and an earlier wait is ended by the notify or message that the host owes.': [
      'sleep: drop the check: state.change(LOOKING, ASLEEP)',
    ],
    'The host is woken after both steps, and until then the mark only decides which worker is preferred.': [
      'moveOn: swap with the next: idleFirst?.setFree(executor.isIdle);',
    ],
  },
  '../workers/pool/host/jobs/waiting-jobs.ts': {
    'It does harm, but only with real ports and transfers, which the scheduler does not have.': [
      'send: swap with the next: if (attachments.natives !== undefined) worker.send({ typ',
      'assignAnywhere: swap with the next: if (canCopy && !worker.state.isReady) copyTransfers(job)',
    ],
    'A worker cannot start a job whose message was never sent, so taking it back always works.': [
      'send: drop the check: unassign(job)',
    ],
    "A line's tail is the host's own field.": [
      'dispatch: swap with the next: announced = common.tail;',
      'dispatch: drop the second look: common.tail',
      'dispatch: drop the second look: common.tail (2)',
      'dispatch: drop the second look: common.tail (4)',
    ],
    'The lines are independent.': ['noteStarts: swap with the next: common.noteStarts();'],
    'The worker has just been given a job, at whose end the host looks again.': [
      'fillPinned: swap with the next: if (isDue(next) && worker?.state.isReady && queue.length',
    ],
  },
  '../workers/pool/host/jobs/job-line.ts': {
    'The bytes are already copied, and discarding them touches no shared memory.': [
      'fill: swap with the next: post(job, offset);',
    ],
    "The position is a field of the host's own job, and not in shared memory.": [
      'withdraw: drop the second look: job.position',
    ],
    'The next collection frees the slots, and a worker that passes a withdrawn job wakes the host for it.': [
      'recall: swap with the next: for (let position = tail; position !== head; ) { positio',
    ],
  },
};
