// The waiting core's part of harmless.js.

export const harmlessInWaiting = {
  'waiting/queue.ts': {
    'Two waiters may get one ticket, which only leaves their order open.': [
      'drawTicket: make plain: add(records, bucket + LAST_TICKET, 1)',
    ],
    'It is a hint that only decides whether to spin.': ['hasSleepers: make plain: load(view, index)'],
    'The list is only a report, and may be out of date anyway.': ['waiting: make plain: load(view, index)'],
    'The two steps are independent.': [
      'drawTicket: swap with the next: if (load(view, index) & HAS_FOREIGN) return 0;',
      'wake: swap with the next: if (head & UNLISTED) wakeUnlisted(this);',
      'mustYield: swap with the next: if (front === 0 || (load(view, index) & CLAIMED) === 0)',
      'findFront: swap with the next: if (isDue || (isNew && state & SLEEPS_LONG)) signal(fron',
      'findFront: swap with the next: if (next !== 0 && records[next] & SLEEPS_LONG) signal(ne',
      '#signal: swap with the next: notifyAll(records, word);',
      'leave: swap with the next: store(view, record, 0);',
    ],
    'A waiter that misses a foreign thread here takes a record, and gives it up before it sleeps.': [
      'drawTicket: make plain: load(view, index)',
      'join: make plain: load(view, index)',
    ],
    'It costs only one unfair turn.': [
      'mustYield: make plain: load(view, index)',
      'mustYield: drop the second look: load(view, index)',
      'findFront: drop the check: compareExchange(view, index, head, head & ~(FRONT | CLAI',
      'beforeSleep: swap with the next: view[index + OVERTAKEN] = 0;',
      'beforeSleep: drop the check: compareExchange(view, index, head, head | CLAIMED) !== h',
      'beforeSleep: swap with the next: if (compareExchange(view, index, head, head | CLAIMED) !',
      'leave: swap with the next: queue.findFront(hasWakeUp ? ALWAYS : IF_READY);',
      '#replace: drop the check: compareExchange(view, index, head, head & ~(FRONT | CLAI',
    ],
    'A waiter goes on sleeping long, which costs only a later periodic check.': [
      'findFront: drop the wake-up: signal(next, SLEEPS_LONG)',
      'shareChecks: drop the wake-up: signal(record, SLEEPS_LONG)',
      'prepare: make plain: load(view, record)',
    ],
    'Only a waker can lack the key. It need not appoint a front, and its next round replaces a wrong one.': [
      'findFront: swap with the next: if (view[index + KEY] !== key && !readKey()) return 0;',
    ],
    "Only a map asks, and its step on the key's lock word already orders the look that decides.": [
      'isEmpty: make plain: load(view, index)',
    ],
    'An earlier atomic step already orders the read, and a change after that step could be missed anyway.': [
      'mustYield: make plain: load(view, index) (2)',
      'findFront: swap with the next: const head = load(view, index);',
      'watch: make plain: load(records, front)',
      '#signal: make plain: load(records, record)',
      '#wakeSecond: make plain: load(records, latest)',
      'beforeSleep: make plain: load(view, index)',
      'leave: make plain: load(queue.view, queue.index)',
      '#replace: make plain: load(view, index)',
      '#replace: make plain: load(view, index) (2)',
    ],
    'A stale head names a waiter that passes its wake-up on, or leads to an exchange that corrects it.': [
      'findFront: make plain: load(view, index)',
    ],
    'It costs only an extra wake-up or an extra attempt.': [
      'mustYield: swap with the next: if (isOwn && (waiter !== undefined || view[index + OVERT',
      'findFront: drop the check: compareExchange(view, index, head, head | (oldest - firs',
      'watch: swap with the next: if (!isReady()) return Infinity;',
      'watch: swap with the next: const state = load(records, front);',
      '#signal: drop the check: compareExchange(records, record, state, (state | WOKEN)',
    ],
    'A stale count only ends the next sleep at once.': ['prepare: make plain: load(view, index)'],
    'It only draws a ticket for a place that is about to be given up.': [
      'beforeSleep: swap with the next: if (head & HAS_FOREIGN || waiter.isAside !== ((state & A',
    ],
    'A woken waiter may be passed over too soon, and gets its rank back when it answers.': [
      '#signal: swap with the next: records[record + WOKEN_AT] = stamp(now());',
    ],
    'It only saves a turn of the event loop, which delivers the notify anyway.': [
      '#signal: drop the wake-up: thisThread.queues.get(id)?.wake()',
    ],
    "It is a field of the thread's own object, and does not change in between.": [
      'beforeSleep: drop the second look: waiter.isAside',
    ],
    "It is needed by the language's memory model, for an order that the scheduler does not produce.": [
      'leave: make plain: store(view, record, 0)',
    ],
  },
  'waiting/wait.ts': {
    'The two steps are independent.': [
      'waitBlocking: swap with the next: const deadline = waiter.isEndless ? Infinity : now() + t',
      'waitBlocking: swap with the next: if (hasSlept && !place.wasWoken && waiter.isEndless) { i',
      'waitBlocking: swap with the next: deadlocks?.end();',
    ],
    'The thread still asks who has died before its attempt.': [
      'waitBlocking: swap with the next: if (timeout !== Infinity) target.threads?.deaths();',
      '#expire: swap with the next: target.threads?.deaths();',
    ],
    'The waiter learns one attempt late whether it is the front, which costs one unfair turn.': [
      'waitBlocking: swap with the next: const seen = place.prepare();',
    ],
    "It is a field of the thread's own object, and does not change in between.": [
      'waitBlocking: drop the second look: waiter.isEndless',
    ],
    'The run comes in a microtask, and so after both steps.': [
      '#sleep: swap with the next: if (delay === REJOIN) leavePlace();',
    ],
    'It costs only an extra wake-up or an extra attempt.': [
      '#leavePlace: swap with the next: if (isAsleep && place !== undefined) notifyAll(place.vie',
    ],
  },
  'waiting/unlisted.ts': {
    'The two steps are independent.': [
      'wakeUnlisted: swap with the next: notifyAll(view, index);',
      'beforeSleep: swap with the next: if (!isFront && waiter.competes && mayClaim()) { store(v',
    ],
    'It only saves a turn of the event loop, which delivers the notify anyway.': [
      'wakeUnlisted: drop the wake-up: thisThread.queues.get(id)?.wake()',
    ],
    'The thread still asks who has died before its attempt.': ['prepare: swap with the next: queue.threads.deaths();'],
    'An earlier atomic step already orders the read, and a change after that step could be missed anyway.': [
      'beforeSleep: make plain: load(view, index)',
    ],
    'It only decides who has the claim and for how long, which costs one unfair turn.': [
      'yieldsToUnlisted: make plain: compareExchange(view, index + UNLISTED_WOKEN_AT, 0, stam',
      'prepare: make plain: store(view, index + UNLISTED_WOKEN_AT, 0)',
      'beforeSleep: swap with the next: store(view, index + UNLISTED_SINCE, since);',
      'beforeSleep: make plain: store(view, index + UNLISTED_SINCE, since)',
      'beforeSleep: swap with the next: store(view, index + UNLISTED_WOKEN_AT, 0);',
      'beforeSleep: make plain: store(view, index + UNLISTED_WOKEN_AT, 0)',
      'beforeSleep: swap with the next: view[index + CLAIMED_AT] = stamp(#queue.now());',
      '#hasClaim: make plain: load(view, index + UNLISTED_SINCE)',
      '#mayClaim: make plain: load(view, index)',
      '#mayClaim: make plain: load(view, index + UNLISTED_SINCE)',
    ],
    'A waiter that yields to this claim makes another attempt after the grace, and the claim lapses by then.': [
      'leave: swap with the next: if (!hasClaim(load(view, index))) return;',
      'leave: make plain: load(view, index)',
      'leave: swap with the next: and(view, index, ~UNLISTED_CLAIMED);',
      'leave: drop the wake-up: queue.wake()',
    ],
  },
  'waiting/any-queue.ts': {
    'A stale count only ends the next sleep at once.': ['prepare: make plain: load(view, index)'],
  },
  'waiting/deadlocks.ts': {
    'The two steps are independent.': [
      'observe: swap with the next: add(table.words, table.slotOf(table.me()) + LOOKS, 1);',
      'observe: swap with the next: if (holder !== 0) unblock(table.records, holder);',
    ],
    "It is needed by the language's memory model, for an order that the scheduler does not produce.": [
      'observe: make plain: add(table.words, table.slotOf(table.me()) + LOOKS, 1)',
    ],
    'The holder looks at its own periodic check too, so a cycle is only found later.': [
      'observe: drop the wake-up: unblock(table.records, holder)',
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
    'A woken waiter may be passed over too soon, and gets its rank back when it answers.': [
      'wakeAnyway: swap with the next: if ((state & WOKEN) === 0) records[record + WOKEN_AT] =',
    ],
    'The dead thread raised the span before it died, so the first look covers its records.': [
      'recoverWaiters: drop the second look: load(records, bucket)',
      'recoverWaiters: make plain: load(records, bucket) (2)',
    ],
  },
};
