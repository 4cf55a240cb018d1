// The primitives' part of harmless.js.

const LANGUAGE = "It is needed by the language's memory model, for an order that the scheduler does not produce.";
const CORRECTED = 'The exchange that follows corrects a stale value.';
const EXTRA_WAKE_UP = 'It only costs an extra wake-up.';
const EXTRA_CHECK = 'It only costs an extra check for dead threads.';
const FOR_PEOPLE = 'It only serves `inspect` and error messages.';
const LATE_ROOM =
  'It delays the reuse of expired room, but only if a search races with a write in a way that no scenario has.';
const INDEPENDENT = 'The two steps are independent.';

export const harmlessInPrimitives = {
  'locks/raw-mutex.ts': {
    'An exchange corrects a stale word before it is changed, and otherwise a getter or a try form gives the answer of a moment ago.':
      ['#inspect: make plain: load(words, index)'],
    [EXTRA_WAKE_UP]: ['#inspect: drop the check: compareExchange(words, index, word, POISONED) === word'],
    'The announcement of the death wakes a waiter in each queue anyway.': ['#inspect: drop the wake-up: queue.wake()'],
  },
  'locks/raw-rw-lock.ts': {
    [INDEPENDENT]: ['constructor: swap with the next: queue = new Queue(region, 0, () => ledger.peek()[WRITER]'],
  },
  'locks/raw-condvar.ts': {
    [EXTRA_WAKE_UP]: ['constructor: make plain: load(words, TAKEN)'],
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
  'messages/message-ring.ts': {
    [LANGUAGE]: ['push: make plain: load(words, HEAD)'],
    'The length is read again whenever the position is loaded anew.': [
      'pop: swap with the next: if (head === tailSeen || (isGuess && words[slot + LENGTH',
    ],
  },
  'threads/thread-table.ts': {
    [FOR_PEOPLE]: [
      'threadIdOf: make plain: load(words, slotOf(id) + KEY)',
      'nameOf: make plain: load(words, slotOf(id) + KEY)',
    ],
    "A thread's end orders its writes before its parent, and a check that misses a newcomer finds it in the next period.":
      ['#end: make plain: load(words, LAST_ID)'],
    [EXTRA_CHECK]: [
      '#noticeDeaths: drop the check: compareExchange(words, CHECKED_IN, last, period) === las',
      '#noticeDeaths: make plain: compareExchange(words, CHECKED_IN, last, period)',
      'tryJoin: make plain: compareExchange(words, CHECKED_IN, 0, 1)',
    ],
    'At worst a thread that is leaving is found dead in the next period.': [
      '#checkTasks: make plain: store(words, LEAVING, 0)',
      '#checkTasks: make plain: store(words, LEAVING, 1)',
    ],
    [CORRECTED]: ['#drawId: make plain: load(words, LAST_ID)'],
  },
  'counting/barrier.ts': {
    [CORRECTED]: ['close: make plain: load64(state, 0)', '#arrive: make plain: load64(state, 0)'],
    [FOR_PEOPLE]: ['#counts: make plain: load64(state, 0)'],
  },
  'messages/channel.ts': {
    'A stale value only cuts one nap short.': ['trySend: make plain: load(view, index)'],
    'The lock is only held for longer, or kept on a closed channel, where every send fails without it.': [
      '#pushLocked: swap with the next: lock.release();',
    ],
    'The outcome is set before the ring is closed, and only the first counts.': [
      '#endWithSenders: swap with the next: if (ring.isClosed) return;',
    ],
    [INDEPENDENT]: ['#shut: swap with the next: receiver.queue.wakeAll();'],
  },
  'counting/once.ts': {
    'The release that follows wakes the front, and each waiter that leaves wakes the next.': [
      '#finish: swap with the next: store(words, DONE, 1);',
      '#finish: drop the wake-up: lock.queue.wakeAll()',
    ],
  },
  'counting/semaphore.ts': {
    [INDEPENDENT]: ['addPermits: swap with the next: queue.wakeAll((state) => (state & ASIDE) !== 0);'],
  },
  'counting/wait-group.ts': {
    [INDEPENDENT]: ['constructor: swap with the next: ledger = slabLedger( region, (dead) => commitLess(dead,'],
  },
  'state/encoded.ts': {
    'It keeps the switch behind the copy in a thread that is killed there, and the scheduler does not reorder plain writes before a kill.':
      ['store: make plain: store(header, CURRENT, spare)'],
  },
  'messages/snapshots.ts': {
    [LANGUAGE]: ['read: make plain: load(words, copy + REFILLS)', 'publish: make plain: add(words, copy + REFILLS, 1)'],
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
    [LANGUAGE]: ['free: make plain: store(blockWords, 2 * block + TAG, 0)'],
    'The cursor only says where to look first, and a look at every block follows.': [
      '#findFree: make plain: add(words, CURSOR, 1)',
    ],
  },
  'map/buckets.ts': {
    'It only costs a load from a node of another key.': [
      'guess: swap with the next: if (words[node + HASH] !== key.hash) continue;',
    ],
    'It only moves the check for a circle by one hop.': [
      'find: swap with the next: if (words[node + HASH] === hash) { loaded = load(words,',
      'find: swap with the next: if (hops % HOPS === 0 && !isUnchanged()) return 0;',
    ],
    [LANGUAGE]: ['unlink: make plain: store(words, bucket + UNLINKER, 0)'],
    "The list of items is the thread's own.": [
      '#collect: swap with the next: if (item !== undefined) items.push(item);',
    ],
  },
  'map/key-locks.ts': {
    'It only costs an extra look at the bucket.': [
      'take: swap with the next: if ((word & (IDLE | WAITERS)) === IDLE) { if (swap(node,',
    ],
    [CORRECTED]: ['release: make plain: load(words, node + LOCK)'],
    'An exchange checks the word, and a node that is missed goes to the next thread that looks for one.': [
      '#mayBeFree: make plain: load(words, node + LOCK)',
      'drop: make plain: load(words, node + LOCK)',
      'drop: make plain: load(words, node + LOCK) (2)',
    ],
    [FOR_PEOPLE]: ['holderOf: make plain: load(words, node + LOCK)', 'waitingAt: make plain: load(words, node + LOCK)'],
    'The flag is set for nobody, which costs the release a look at the queue.': [
      '#takeBusy: swap with the next: if (holder === me && waiter.isEndless) throw selfDeadloc',
    ],
    [LANGUAGE]: ['#releaseToWaiters: make plain: and(words, node + LOCK, ~WAITERS)'],
    [EXTRA_CHECK]: ['#claimNode: swap with the next: for (let node = bucket, end = Math.min(bucket + NEARBY *'],
    'The node has no value and is in no bucket, and both steps come before it gets a new key.': [
      '#free: swap with the next: buckets.freeKey(node);',
      '#free: swap with the next: recency.leave(node);',
    ],
  },
  'map/values.ts': {
    [CORRECTED]: ['exists: make plain: load(words, node + STATE)'],
    [INDEPENDENT]: [
      'set: swap with the next: words[node + LENGTHS + ((state & CELL) ^ CELL)] = length',
      'set: swap with the next: if (oldLength > 0) freeSpare(node);',
    ],
    'The switch of cells that follows publishes it.': ['set: make plain: store(words, HAS_EXPIRIES, 1)'],
    [LATE_ROOM]: ['set: make plain: add(words, EXPIRY_WRITES, 1)', 'repair: make plain: add(words, EXPIRY_WRITES, 1)'],
    [LANGUAGE]: [
      'renew: make plain: add(words, node + STATE, CHANGE)',
      '#book: make plain: or(words, node + STATE, PROPOSED)',
    ],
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
  'map/room.ts': {
    [LATE_ROOM]: ['#dropExpired: make plain: load(words, EXPIRY_WRITES)'],
  },
  'map/store.ts': {
    'The search that follows finds the same.': [
      '#copy: swap with the next: if (likely !== 0 && values.copy(likely, buckets.loaded,',
    ],
    'It does harm, but only a search gets there. The planted fault reader-trusts-a-miss is the same change.': [
      '#copy: drop the check: buckets.isUnchanged()',
    ],
  },
  'counting/quota.ts': {
    [LANGUAGE]: [
      'delay: make plain: load64(longs, GRANTED)',
      'delay: make plain: load64(longs, mark + 1)',
      'refresh: make plain: load64(longs, GRANTED)',
      'refresh: make plain: load64(longs, EXPIRED)',
      'refresh: make plain: load64(longs, mark + 1)',
      'timeOf: make plain: load64(longs, index)',
    ],
    [FOR_PEOPLE]: ['available: make plain: load64(longs, GRANTED)'],
    'The word only says when to ask whether the front is busy.': [
      'noteFrontDelay: make plain: compareExchange64(longs, FRONT_DUE, load64(longs, FRONT_',
      'noteFrontDelay: make plain: load64(longs, FRONT_DUE)',
    ],
    'Both words only grow, so each stays true in either order.': [
      'refresh: swap with the next: const granted = load64(longs, GRANTED);',
    ],
  },
  'counting/rate-limit.ts': {
    'No other thread has a new RateLimit yet.': [
      'constructor: swap with the next: queue = new Queue(region, 0, (): boolean => queue.isOpen',
      'constructor: swap with the next: if (initial !== undefined) quota.set(initial.count, init',
    ],
    "It is a field of the thread's own object.": [
      '#check: drop the second look: quota.count',
      '#waiter: drop the second look: waiter.isFront',
    ],
    'A waiter without a record has set that bit itself.': ['#waiter: make plain: load(queue.view, queue.index)'],
    [INDEPENDENT]: ['#waiter: swap with the next: if (waiter.isFront) quota.noteFrontDelay(waiter.readyIn)'],
  },
};
