// The mutants that survive because no program could tell them from the source: by file, then by the argument.

const INDEPENDENT = 'The two steps are independent.';
const CORRECTED = 'The exchange that follows corrects a stale value.';

export const equivalent = {
  'waiting/queue.ts': {
    "Only a map asks, and its step on the key's lock word already orders the look that decides.": [
      'isEmpty: make plain: load(view, index)',
    ],
    'A waiter that then finds a foreign thread does not use the key that it has read.': [
      'drawRank: swap with the next: if (load(view, index) & HAS_FOREIGN) return 0;',
    ],
    'A waiter that misses a foreign thread here takes a record, and gives it up before it sleeps.': [
      'join: make plain: load(view, index)',
    ],
    [INDEPENDENT]: ['wake: swap with the next: if (head & UNLISTED) wakeUnlisted(this);'],
  },
  'waiting/queue-records.ts': {
    'The steps wake different waiters, or one waiter by two ways, and both are still taken.': [
      'signal: swap with the next: notifyAll(records, word);',
    ],
  },
  'waiting/front.ts': {
    'The steps wake different waiters, or one waiter by two ways, and both are still taken.': [
      'findFront: swap with the next: if (isDue) queue.signal(front);',
    ],
    'The exchange that follows corrects a stale value, and `findFront` loads the head again.': [
      'replaceFront: make plain: load(view, index)',
      'replaceFront: make plain: load(view, index) (2)',
    ],
  },
  'waiting/lookouts.ts': {
    'The plain read only spares the load, which makes the same check.': [
      'missingLookouts: swap with the next: if (records[record] === 0 || records[record] & SLEEPS_LO',
    ],
    'In a short queue nobody sleeps long, so the search finds nobody to wake.': [
      'keepLookouts: swap with the next: if (records[queue.bucket] <= SHORT_QUEUE) return;',
    ],
  },
  'waiting/unlisted.ts': {
    [INDEPENDENT]: [
      'wakeUnlisted: swap with the next: notifyAll(view, index);',
      'beforeSleep: swap with the next: if (!isFront && waiter.competes && mayClaim()) { store(v',
    ],
    'The thread still asks who has died before its attempt.': ['prepare: swap with the next: queue.threads.deaths();'],
  },
  'waiting/wait.ts': {
    [INDEPENDENT]: ['waitBlocking: swap with the next: deadlocks?.end();'],
    'The thread still asks who has died before its attempt.': [
      'waitBlocking: swap with the next: if (timeout !== Infinity) target.threads?.deaths();',
      '#expire: swap with the next: target.threads?.deaths();',
    ],
    'The time that is left only matters to a wait with a timeout, and the deadlock check only runs in one without.': [
      'waitBlocking: swap with the next: if (hasSlept && !place.wasWoken && waiter.isEndless) { /',
    ],
    'The run comes in a microtask, and so after both steps.': [
      '#sleep: swap with the next: if (delay === REJOIN) leavePlace();',
    ],
  },
  'waiting/deadlocks.ts': {
    [INDEPENDENT]: [
      'observe: swap with the next: add(table.words, table.slotOf(table.me()) + LOOKS, 1);',
      'observe: swap with the next: if (holder !== 0) unblock(table.records, holder);',
    ],
    'A holder and an episode that do not belong together differ at the second reading, which follows two more looks.': [
      '#publish: swap with the next: add(words, slot + EPISODE, 1);',
      '#findCycle: swap with the next: const next = read(id, WAITS_FOR);',
    ],
    'The word has one writer, and the count of looks publishes it before a cycle counts as proved.': [
      '#publish: make plain: add(words, slot + EPISODE, 1)',
      '#publish: make plain: store(words, slot + WAITS_FOR, holder)',
    ],
  },
  'threads/waiter-records.ts': {
    'The dead thread raised the span before it died, so the first look covers its records.': [
      'recoverWaiters: drop the second look: load(records, bucket)',
      'recoverWaiters: make plain: load(records, bucket) (2)',
    ],
  },
  'threads/thread-table.ts': {
    [CORRECTED]: ['#drawId: make plain: load(words, LAST_ID)'],
  },
  'threads/ledger.ts': {
    'The thread reads its own writes.': [
      'read: swap with the next: held = mine[own + 3];',
      '#takeRow: make plain: load(words, ROWS_USED)',
      '#takeRow: make plain: load(words, rowAt(row) + OWNER)',
    ],
    [INDEPENDENT]: [
      'commit: swap with the next: mine[PROPOSED] = tag;',
      '#recover: swap with the next: store(words, at + OWNER, 0);',
    ],
    'The thread only takes a later row, and there are rows to spare.': ['#takeRow: swap with the next: recover();'],
    "The announcement of a death orders the dead thread's writes before the recovery.": [
      '#recover: make plain: load(words, ROWS_USED)',
      '#recover: make plain: load(words, at + OWNER)',
    ],
    'The owner is dead by then, so HEAD tells the same before the row is taken over.': [
      '#recover: swap with the next: if (compareExchange(words, at + OWNER, owner, me) !== ow',
    ],
    'If HEAD has moved on, loading it has ordered the proof, and otherwise no proof is needed.': [
      '#recover: make plain: load(words, at + PROPOSED)',
    ],
  },
  'locks/raw-rw-lock.ts': {
    [INDEPENDENT]: ['constructor: swap with the next: queue = new Queue(region, 0, () => ledger.peek()[WRITER]'],
  },
  'locks/raw-condvar.ts': {
    'All waiters are woken after FLOOR is raised, and that alone lets them through.': [
      'notify: swap with the next: if (all || catchUp) raise(FLOOR, issued);',
      'notify: swap with the next: if (catchUp) raise(TAKEN, issued);',
    ],
    [CORRECTED]: ['take: make plain: load(words, TAKEN)', '#raise: make plain: load(words, index)'],
    'A waiter that has seen no notification passes the other test only after a new one for everybody.': [
      'take: swap with the next: if (issued === position) { // The front is the oldest wa',
    ],
    'Both come before the exchange on TAKEN, and until then an older waiter can take its notification itself.': [
      'take: swap with the next: raise(FLOOR, position);',
    ],
  },
  'counting/barrier.ts': {
    [CORRECTED]: ['close: make plain: load64(state, 0)', '#arrive: make plain: load64(state, 0)'],
  },
  'counting/semaphore.ts': {
    [INDEPENDENT]: ['addPermits: swap with the next: queue.wakeAll((state) => (state & ASIDE) !== 0);'],
  },
  'counting/wait-group.ts': {
    [INDEPENDENT]: ['constructor: swap with the next: ledger = slabLedger( region, (dead) => commitLess(dead,'],
  },
  'counting/quota.ts': {
    'Both words only grow, so each stays true in either order.': [
      '#refresh: swap with the next: const granted = load64(longs, GRANTED);',
    ],
  },
  'counting/rate-limit.ts': {
    'No other thread has a new RateLimit yet.': [
      'constructor: swap with the next: if (initial !== undefined) quota.set(initial.count, init',
    ],
    "It is a field of the thread's own object.": ['#check: drop the second look: quota.count'],
    "It is a field of the thread's own object, and does not change in between.": [
      '#attempt: drop the second look: waiter?.isFront',
    ],
  },
  'messages/message-ring.ts': {
    'The length is read again whenever the position is loaded anew.': [
      'pop: swap with the next: if (head === tailSeen || (isGuess && words[slot + LENGTH',
    ],
  },
  'messages/channel.ts': {
    'The outcome is set before the ring is closed, and only the first counts.': [
      '#endWithSenders: swap with the next: if (ring.isClosed) return;',
    ],
    [INDEPENDENT]: ['#shut: swap with the next: receiver.queue.wakeAll();'],
  },
  'messages/snapshots.ts': {
    'The length is still read between the two steps on REFILLS.': [
      'read: swap with the next: if (head !== head) continue;',
    ],
    'The look after the exchange decides, and this one only spares that exchange.': [
      'reserve: drop the second look: head',
    ],
  },
  'messages/ending.ts': {
    'Seeing the ring closed has ordered the first outcome, and a later one is a failure only if that was.': [
      'isFailure: make plain: load(words, OUTCOME)',
    ],
    'The thread that stores a reason closes the ring and wakes the receivers afterwards, which orders it.': [
      'isKnown: make plain: load(words, OUTCOME)',
    ],
  },
  'map/blocks.ts': {
    'A link of 0 ends the chain where it ended before.': [
      'write: swap with the next: if (block === 0) { free(root, tag); return false; }',
    ],
    "The list of freed blocks is the handle's own.": [
      'free: swap with the next: store(blockWords, 2 * block + TAG, 0);',
    ],
    'The cursor only says where to look first, and a look at every block follows.': [
      '#findFree: make plain: add(words, CURSOR, 1)',
    ],
  },
  'map/buckets.ts': {
    "The list of items is the thread's own.": [
      'collect: swap with the next: if (item !== undefined) items.push(item);',
    ],
  },
  'map/key-locks.ts': {
    [CORRECTED]: ['release: make plain: load(words, node + LOCK)'],
    'A load has no value to repair, and both steps free the same cell.': [
      'reclaim: swap with the next: endLoad(node);',
    ],
    'The node has no value and is in no bucket, and both steps come before it gets a new key.': [
      '#free: swap with the next: endLoad(node);',
      '#free: swap with the next: buckets.freeKey(node);',
      '#free: swap with the next: recency.leave(node);',
    ],
  },
  'map/loads.ts': {
    'Only the bits of the phase can have changed since this thread took the node, and they are masked off.': [
      'joinOrBegin: make plain: load(words, node + STATE)',
    ],
    'It only adds a load from a node of a key.': [
      '#currentAt: swap with the next: if ((words[node + KEY_FORM] & LOAD) === 0) return undefi',
    ],
  },
  'map/store.ts': {
    'The search that follows finds the same.': [
      '#copy: swap with the next: if (likely !== 0 && values.copy(likely, buckets.loaded,',
    ],
  },
  'map/values.ts': {
    [CORRECTED]: ['exists: make plain: load(words, node + STATE)'],
    [INDEPENDENT]: ['set: swap with the next: if (oldLength > 0) freeSpare(node);'],
    'Completing a commit changes the state, so the check of the copy fails either way.': [
      'copy: swap with the next: if (state & PROPOSED) complete(node);',
    ],
    'The switch of cells that follows publishes it.': ['set: make plain: store(words, HAS_EXPIRIES, 1)'],
    'The switch has been made or never will be, so the spare cell is the same either way.': [
      '#undo: swap with the next: and(words, node + STATE, ~PROPOSED);',
    ],
    'Completing a commit that is owed nothing changes nothing.': [
      '#read: swap with the next: if (!isOwed(last, load(words, (last & ~BOOKED) + STATE))',
    ],
    'A stale state only makes a commit look owed, and completing it loads the state again.': [
      '#read: make plain: load(words, (last & ~BOOKED) + STATE)',
    ],
    'Each caller has just loaded the state or holds the node, and the exchange checks it.': [
      '#complete: make plain: load(words, node + STATE)',
    ],
  },
  '../workers/pool/shared/backlog.ts': {
    'Only this thread adds, so a stale value is too high, and the wait that follows then returns at once.': [
      'drained: make plain: load(words, index)',
    ],
  },
  '../workers/pool/shared/job-queue.ts': {
    [CORRECTED]: ['passAllBefore: make plain: load(words, NEXT)', 'passAllBefore: make plain: load(words, NEXT) (2)'],
  },
  '../workers/pool/shared/lanes.ts': {
    'The search for the lane has already seen the job, and the exchange that follows corrects a stale load.': [
      'startOf: make plain: load(words, lane)',
      'cancel: make plain: load(words, lane)',
    ],
    'The host asks only about jobs that it has seen start, and the load that follows corrects a stale one.': [
      '#find: make plain: load(words, lane)',
    ],
  },
  '../workers/pool/shared/sleep-flag.ts': {
    'The load only spares the exchange, which makes the same check.': ['wake: drop the check: load(view, index) === 1'],
  },
  '../workers/pool/shared/worker-state.ts': {
    "The store of the queue's tail, or the job's message, orders the count before any job that needs it.": [
      'sharesSent: make plain: load(words, SHARES_SENT)',
      'sharesSent: make plain: store(words, SHARES_SENT, count)',
    ],
  },
  '../workers/pool/worker/runner.ts': {
    'The worker takes a job or sleeps only by a further exchange from LOOKING, which then fails.': [
      '#look: drop the check: state.change(ASLEEP, LOOKING)',
    ],
    'The wait checks the status again, and an earlier wait is ended by the notify or message that the host owes.': [
      '#sleep: drop the check: state.change(LOOKING, ASLEEP)',
    ],
  },
  '../workers/pool/worker/executor.ts': {
    'The number of lanes is a constant, and not in shared memory.': [
      'constructor: swap with the next: running = new Array(state.lanes.count).fill(undefined);',
      'constructor: drop the second look: state.lanes.count',
      'constructor: drop the second look: state.lanes.count (2)',
    ],
  },
  '../workers/pool/host/jobs/job-line.ts': {
    'The bytes are already copied, and discarding them touches no shared memory.': [
      'fill: swap with the next: post(job, offset);',
    ],
    "The position is a field of the host's own job, and not in shared memory.": [
      '#withdraw: drop the second look: job.position',
    ],
  },
  '../workers/pool/host/jobs/waiting-jobs.ts': {
    'The lines are independent.': ['noteStarts: swap with the next: common.noteStarts();'],
    "A line's tail is the host's own field.": [
      'dispatch: swap with the next: announced = common.tail;',
      'dispatch: drop the second look: common.tail',
      'dispatch: drop the second look: common.tail (2)',
      'dispatch: drop the second look: common.tail (4)',
    ],
    'A worker cannot start a job whose message was never sent, so taking it back always works.': [
      '#send: drop the check: unassign(job)',
    ],
  },
};
