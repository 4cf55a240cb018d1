// The mutants that survive although they may change what a program does: by file, then by what they could change.

const MEMORY_MODEL = "It is needed by the language's memory model, for an order that the scheduler does not produce.";
const EXTRA_WAKE_UP = 'It can cost an extra wake-up or attempt, which no check counts.';
const UNFAIR_TURN = 'It can cost one unfair turn, which no check counts.';
const SPINNING = 'It decides how long to spin or nap, and nothing spins in the scheduler.';
const FOR_PEOPLE = 'It only serves `inspect` and error messages.';

export const untested = {
  'waiting/queue.ts': {
    'It is a hint that only decides whether to spin.': ['hasSleepers: make plain: load(view, index)'],
    'The list is only a report, and may be out of date anyway.': ['waiting: make plain: load(view, index)'],
    [MEMORY_MODEL]: ['drawRank: make plain: load(view, index)'],
    'Two waiters may get one rank, which leaves their order open.': [
      'drawRank: make plain: add(records, bucket + LAST_RANK, 1)',
    ],
  },
  'waiting/queue-records.ts': {
    [MEMORY_MODEL]: ['signal: make plain: load(records, record)'],
    'A woken waiter may be passed over too soon, and gets its rank back when it answers.': [
      'signal: swap with the next: records[record + DUE_AT] = (now() * TICKS_PER_MS) | 1;',
    ],
    [EXTRA_WAKE_UP]: ['signal: drop the check: compareExchange(records, record, state, (state | WOKEN)'],
    'It only saves a turn of the event loop, which delivers the notify anyway.': [
      'signal: drop the wake-up: thisThread.queues.get(id)?.wake()',
    ],
  },
  'waiting/front.ts': {
    'A waker may read the key too early, when the first waiter of all has just come.': [
      'findFront: swap with the next: const head = load(view, index);',
    ],
    [MEMORY_MODEL]: ['findFront: make plain: load(view, index)', 'lookAgain: make plain: load(queue.records, front)'],
    [UNFAIR_TURN]: [
      'findFront: swap with the next: if (compareExchange(view, index, head, (head & ~(FRONT |',
      'replaceFront: drop the check: compareExchange(view, index, head, head & ~(FRONT | CLAI',
    ],
    [EXTRA_WAKE_UP]: ['findFront: drop the check: compareExchange(view, index, head, (head & ~(FRONT | CLA'],
  },
  'waiting/turns.ts': {
    [MEMORY_MODEL]: [
      'mustYield: make plain: load(view, index)',
      'mustYield: make plain: load(view, index) (2)',
      'claimTurn: make plain: compareExchange(view, index, head, head | CLAIMED)',
    ],
    [UNFAIR_TURN]: [
      'mustYield: swap with the next: if (front === 0 || (load(view, index) & CLAIMED) === 0)',
      'mustYield: drop the second look: load(view, index)',
      'claimTurn: swap with the next: view[index + OVERTAKEN] = 0;',
      'claimTurn: swap with the next: if (compareExchange(view, index, head, head | CLAIMED) !',
      'claimTurn: drop the check: compareExchange(view, index, head, head | CLAIMED) !== h',
    ],
    [EXTRA_WAKE_UP]: ['mustYield: swap with the next: if (isOwn && (waiter !== undefined || view[index + OVERT'],
  },
  'waiting/busy-front.ts': {
    [EXTRA_WAKE_UP]: ['watchFront: swap with the next: if (!isTimed && !queue.isReady()) return Infinity;'],
    [MEMORY_MODEL]: ['watchFront: make plain: load(records, front)'],
  },
  'waiting/lookouts.ts': {
    [MEMORY_MODEL]: ['missingLookouts: make plain: load(records, record)'],
    'Two other waiters stay lookouts in place of the oldest, and no check asks which they are.': [
      'shareChecks: drop the wake-up: queue.signal(record, SLEEPS_LONG)',
    ],
  },
  'waiting/timed.ts': {
    [MEMORY_MODEL]: [
      'dueIn: make plain: load(queue.records, record + DUE_AT)',
      'showDueIn: make plain: load(records, record)',
      'showDueIn: make plain: store(records, record + DUE_AT, stamp(queue.now() + Math',
    ],
  },
  'waiting/listed.ts': {
    'A waiter may show that it is due one step later, or learn later that it is a lookout.': [
      'prepare: swap with the next: if (periods > 1 && (load(view, record) & (WOKEN | SLEEPS',
    ],
    [MEMORY_MODEL]: [
      'prepare: make plain: load(view, record)',
      'prepare: make plain: load(view, index)',
      'beforeSleep: make plain: load(queue.view, queue.index)',
      'leave: make plain: store(view, record, 0)',
      'leave: make plain: load(queue.view, queue.index)',
    ],
    'It draws a rank for a record that is about to be given up.': [
      'beforeSleep: swap with the next: if (head & HAS_FOREIGN || waiter.isAside !== ((state & A',
    ],
    [UNFAIR_TURN]: ['leave: swap with the next: findFront(queue, hasWakeUp ? ALWAYS : IF_READY);'],
  },
  'waiting/unlisted.ts': {
    'It only saves a turn of the event loop, which delivers the notify anyway.': [
      'wakeUnlisted: drop the wake-up: thisThread.queues.get(id)?.wake()',
    ],
    'It only decides who has the claim and for how long, which costs one unfair turn.': [
      'yieldsToUnlisted: make plain: compareExchange(view, index + UNLISTED_WOKEN_AT, 0, stam',
      'prepare: make plain: store(view, index + UNLISTED_WOKEN_AT, 0)',
      'beforeSleep: swap with the next: store(view, index + UNLISTED_SINCE, since);',
      'beforeSleep: make plain: store(view, index + UNLISTED_SINCE, since)',
      'beforeSleep: swap with the next: store(view, index + UNLISTED_WOKEN_AT, 0);',
      'beforeSleep: make plain: store(view, index + UNLISTED_WOKEN_AT, 0)',
      '#hasClaim: make plain: load(view, index + UNLISTED_SINCE)',
      '#mayClaim: make plain: load(view, index)',
      '#mayClaim: make plain: load(view, index + UNLISTED_SINCE)',
    ],
    [UNFAIR_TURN]: ['beforeSleep: swap with the next: view[index + CLAIMED_AT] = stamp(queue.now());'],
    'An earlier atomic step already orders the read, and a change after that step could be missed anyway.': [
      'beforeSleep: make plain: load(view, index)',
    ],
    'A waiter that yields to this claim makes another attempt after the grace, and the claim lapses by then.': [
      'leave: swap with the next: if (!hasClaim(load(view, index))) return;',
      'leave: make plain: load(view, index)',
      'leave: swap with the next: and(view, index, ~UNLISTED_CLAIMED);',
      'leave: drop the wake-up: queue.wake()',
    ],
  },
  'waiting/wait.ts': {
    [EXTRA_WAKE_UP]: ['#leavePlace: swap with the next: if (isAsleep && place !== undefined) notifyAll(place.vie'],
  },
  'waiting/any-queue.ts': {
    'A stale count only ends the next sleep at once.': ['prepare: make plain: load(view, index)'],
  },
  'waiting/deadlocks.ts': {
    [MEMORY_MODEL]: ['observe: make plain: add(table.words, table.slotOf(table.me()) + LOOKS, 1)'],
  },
  'threads/waiter-records.ts': {
    [MEMORY_MODEL]: ['drawKey: make plain: add(records, LAST_KEY, 2)'],
    'A woken waiter may be passed over too soon, and gets its rank back when it answers.': [
      'wakeAnyway: swap with the next: if ((state & WOKEN) === 0) records[record + DUE_AT] = st',
    ],
  },
  'threads/thread-table.ts': {
    [FOR_PEOPLE]: [
      'threadIdOf: make plain: load(words, slotOf(id) + KEY)',
      'nameOf: make plain: load(words, slotOf(id) + KEY)',
    ],
    "A thread's end orders its writes before its parent, and a check that misses a newcomer finds it in the next period.":
      ['#end: make plain: load(words, LAST_ID)'],
    [MEMORY_MODEL]: ['#markDeadWhere: make plain: load(words, slot + ID)'],
    'It only costs an extra check for dead threads.': [
      '#noticeDeaths: drop the check: compareExchange(words, CHECKED_IN, last, period) === las',
      '#noticeDeaths: make plain: compareExchange(words, CHECKED_IN, last, period)',
      'tryJoin: make plain: compareExchange(words, CHECKED_IN, 0, 1)',
    ],
    'At worst a thread that is leaving is found dead in the next period.': [
      '#checkTasks: make plain: store(words, LEAVING, 0)',
      '#checkTasks: make plain: store(words, LEAVING, 1)',
    ],
  },
  'threads/ledger.ts': {
    [FOR_PEOPLE]: [
      'holdings: make plain: load(words, ROWS_USED)',
      'holdings: make plain: load(words, at + OWNER)',
      'holdings: swap with the next: tag = load(words, at + CURRENT);',
      'holdings: make plain: load(words, at + CURRENT)',
      'holdings: make plain: load(words, at + RECORDS + (tag & 1) * RECORD + 3)',
      'holdings: drop the check: load(words, at + CURRENT) !== tag',
      'holdings: drop the second look: load(words, at + CURRENT)',
      'holdings: make plain: load(words, at + CURRENT) (2)',
    ],
  },
  'locks/raw-mutex.ts': {
    'An exchange corrects a stale word before it is changed, and otherwise a getter or a try form gives the answer of a moment ago.':
      ['#inspect: make plain: load(words, index)'],
    [EXTRA_WAKE_UP]: ['#inspect: drop the check: compareExchange(words, index, word, POISONED) === word'],
    'The announcement of the death wakes a waiter in each queue anyway.': ['#inspect: drop the wake-up: queue.wake()'],
  },
  'locks/raw-condvar.ts': {
    [EXTRA_WAKE_UP]: ['constructor: make plain: load(words, TAKEN)'],
  },
  'counting/barrier.ts': {
    [FOR_PEOPLE]: ['#counts: make plain: load64(state, 0)'],
  },
  'counting/once.ts': {
    'The release that follows wakes the front, and each waiter that leaves wakes the next.': [
      '#finish: swap with the next: store(words, DONE, 1);',
      '#finish: drop the wake-up: lock.queue.wakeAll()',
    ],
  },
  'state/encoded.ts': {
    'It keeps the switch behind the copy in a thread that is killed there, and the scheduler does not reorder plain writes before a kill.':
      ['store: make plain: store(header, CURRENT, spare)'],
  },
  'counting/quota.ts': {
    [MEMORY_MODEL]: [
      'delay: make plain: load64(longs, GRANTED)',
      'delay: make plain: load64(longs, mark + 1)',
      '#refresh: make plain: load64(longs, GRANTED)',
      '#refresh: make plain: load64(longs, EXPIRED)',
      '#refresh: make plain: load64(longs, mark + 1)',
      '#timeOf: make plain: load64(longs, index)',
    ],
    [FOR_PEOPLE]: ['available: make plain: load64(longs, GRANTED)'],
  },
  'counting/rate-limit.ts': {
    'A try form may spend its allowance although nobody waits.': [
      '#attempt: swap with the next: if (waiter === undefined && queue.isOpen) return quota.t',
    ],
  },
  'messages/message-ring.ts': {
    [MEMORY_MODEL]: ['push: make plain: load(words, HEAD)'],
  },
  'messages/channel.ts': {
    [SPINNING]: ['#pushAfterOthers: make plain: load(view, index)'],
    'The lock is only held for longer, or kept on a closed channel, where every send fails without it.': [
      '#pushLocked: swap with the next: lock.release();',
    ],
  },
  'messages/snapshots.ts': {
    [MEMORY_MODEL]: [
      'read: make plain: load(words, copy + REFILLS)',
      'publish: make plain: add(words, copy + REFILLS, 1)',
    ],
  },
  'map/blocks.ts': {
    [MEMORY_MODEL]: ['free: make plain: store(blockWords, 2 * block + TAG, 0)'],
  },
  'map/buckets.ts': {
    'It only moves the check for a circle by one hop.': [
      'find: swap with the next: if (words[node + HASH] === hash) { loaded = load(words,',
      'find: swap with the next: if (hops % HOPS === 0 && !isUnchanged()) return 0;',
    ],
    'It only costs a load from a node of another key.': [
      'guess: swap with the next: if (words[node + HASH] !== key.hash) continue;',
    ],
    [MEMORY_MODEL]: ['unlink: make plain: store(words, bucket + UNLINKER, 0)'],
  },
  'map/key-locks.ts': {
    'It only costs an extra look at the bucket.': [
      'take: swap with the next: if ((word & (CLEARED | WAITERS)) === IDLE) { if (swap(no',
    ],
    'An exchange checks the word, and a node that is missed goes to the next thread that looks for one.': [
      'drop: drop the second look: load(words, node + LOCK)',
      'drop: make plain: load(words, node + LOCK)',
      'drop: make plain: load(words, node + LOCK) (2)',
      '#mayBeFree: make plain: load(words, node + LOCK)',
    ],
    [MEMORY_MODEL]: [
      'holderOf: make plain: load(words, node + LOCK)',
      'clear: make plain: load(words, node + LOCK)',
      '#endLoad: make plain: or(words, node + STATE, GONE)',
      '#releaseClearable: make plain: and(words, node + LOCK, ~CLEARED)',
      'reclaim: make plain: load(words, node + LOCK)',
      '#releaseToWaiters: make plain: and(words, node + LOCK, ~WAITERS)',
    ],
    [FOR_PEOPLE]: ['waitingAt: make plain: load(words, node + LOCK)'],
    'The flag is set for nobody, which costs the release a look at the queue.': [
      '#takeBusy: swap with the next: if (holder === me && waiter.isEndless) throw selfDeadloc',
    ],
  },
  'map/loads.ts': {
    [MEMORY_MODEL]: ['#currentAt: make plain: load(words, node + STATE)'],
    'A caller that joins at the very end may have to load anew, which no check counts.': [
      'end: swap with the next: close(own);',
    ],
    'The unlock wakes the front, and each waiter that leaves wakes the next. That is only slower.': [
      'end: swap with the next: compareExchange(words, node + STATE, own.state | CLOSED,',
      'end: swap with the next: queue.wakeAll();',
      'end: drop the wake-up: queue.wakeAll()',
    ],
  },
  'map/values.ts': {
    [MEMORY_MODEL]: [
      'renew: make plain: add(words, node + STATE, PHASE + CHANGE - (words[node +',
      '#book: make plain: or(words, node + STATE, PROPOSED)',
    ],
    'It delays the reuse of expired room, but only if a search races with a write in a way that no scenario has.': [
      'set: make plain: add(words, EXPIRY_WRITES, 1)',
      'repair: make plain: add(words, EXPIRY_WRITES, 1)',
    ],
  },
  'map/room.ts': {
    'It delays the reuse of expired room, but only if a search races with a write in a way that no scenario has.': [
      '#dropExpired: make plain: load(words, EXPIRY_WRITES)',
    ],
  },
  '../workers/pool/shared/backlog.ts': {
    [MEMORY_MODEL]: ['drained: make plain: load(words, index) (2)'],
  },
  '../workers/pool/shared/free-workers.ts': {
    [MEMORY_MODEL]: ['add: make plain: store(words, shard, (worker << 1) | (isFree ? 1 : 0))'],
  },
  '../workers/pool/shared/job-queue.ts': {
    [MEMORY_MODEL]: ['next: make plain: load(words, NEXT)'],
    'A stale position makes the queue look longer, which costs a claim that fails or a further round.': [
      'length: make plain: load(words, NEXT)',
    ],
  },
  '../workers/pool/shared/lanes.ts': {
    [MEMORY_MODEL]: ['condemnAll: make plain: load(words, lane)'],
  },
  '../workers/pool/shared/outbox.ts': {
    [MEMORY_MODEL]: [
      'push: make plain: load(control, HEAD)',
      'push: make plain: load(control, HEAD) (2)',
      'push: make plain: load(control, HEAD) (3)',
      'pop: make plain: store(control, HEAD, head)',
    ],
    'The writer goes by an older position of the reader, so it may find no room and send a message.': [
      'push: swap with the next: if (at === 0 && size >= LONG) head = load(control, HEAD)',
      'push: drop the second look: load(control, HEAD)',
    ],
  },
  '../workers/pool/shared/sleep-flag.ts': {
    [SPINNING]: ['staysSet: make plain: load(view, index)'],
    [EXTRA_WAKE_UP]: ['wake: drop the check: compareExchange(view, index, 1, 0) === 1'],
    [MEMORY_MODEL]: [
      'wake: make plain: compareExchange(view, index, 1, 0)',
      'endSleep: make plain: store(view, index, 0)',
    ],
    'The sleeper may be woken before the flag is clear, if it is just falling asleep.': [
      'endSleep: swap with the next: store(view, index, 0);',
    ],
  },
  '../workers/pool/shared/worker-state.ts': {
    "It matters only to the system's proof of a death, which the pool's scenarios do not have.": [
      'task: drop the check: load(words, WELCOME) === -1',
      'task: make plain: load(words, WELCOME)',
    ],
  },
  '../workers/pool/worker/runner.ts': {
    'The host is woken after both steps, and until then the mark only decides which worker is preferred.': [
      '#moveOn: swap with the next: idleFirst?.setFree(executor.isIdle);',
    ],
    [SPINNING]: ['#nap: drop the second look: queue.next', '#noteStart: swap with the next: spin.end();'],
  },
  '../workers/pool/worker/executor.ts': {
    'The host may hear late that a condemned job has ended, and then waits until its worker is gone.': [
      '#finish: drop the wake-up: queue.host.wake()',
    ],
  },
  '../workers/pool/host/results/collector.ts': {
    [SPINNING]: [
      '#look: swap with the next: if (ranFor >= 0) { news.lastRun = -1; spin.end(); if (ra',
      '#look: swap with the next: spin.end();',
      '#look: drop the second look: spin.isOn',
    ],
  },
  '../workers/pool/host/jobs/job-line.ts': {
    'The next collection frees the slots, and a worker that passes a withdrawn job wakes the host for it.': [
      'recall: swap with the next: for (let position = tail; position !== head; ) { positio',
    ],
  },
  '../workers/pool/host/jobs/waiting-jobs.ts': {
    'The host may note the start of another job one look later.': [
      'takeOut: swap with the next: const isOut = job.state === State.Assigned ? unassign(jo',
    ],
    'The worker has just been given a job, at whose end the host looks again.': [
      '#fillPinned: swap with the next: if (isDue(next) && worker?.state.isReady && queue.length',
    ],
    'It matters only with transfers, which the scheduler does not have.': [
      '#assignAnywhere: drop the second look: worker.state.isReady',
    ],
  },
};
