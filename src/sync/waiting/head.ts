// The words that a queue has in its primitive's memory. The first is the head, and every change of it is an atomic step.
//
// FRONT and CLAIMED give the head its state. The test scheduler reads the second table, and holds every step to it. Its
// "timed" stands for anybody in a timed queue: see timed.ts.
//
// | State   | FRONT    | CLAIMED | Meaning                                                                  |
// | empty   | 0        | clear   | Nobody waits, or somebody is about to appoint a front                    |
// | open    | a record | clear   | A change of the primitive wakes that waiter, but a newcomer may go first |
// | claimed | a record | set     | The same, and newcomers must wait                                        |
//
// | From          | To      | Who     | When                                                                  |
// | empty         | open    | anybody | It appoints the oldest waiter                                         |
// | open, claimed | open    | anybody | The front is set aside, and it appoints the next                      |
// | open, claimed | empty   | anybody | The front is gone or set aside, or is not the oldest waiter any more  |
// | open          | claimed | front   | It has waited long enough: see turns.ts                               |
// | empty         | claimed | timed   | It appoints the oldest waiter                                         |
// | claimed       | claimed | timed   | It appoints the next                                                  |
//
// The other bits change by themselves, whatever the state.
//
// | Bit              | Set by                                | Cleared by                                    |
// | LISTED           | A waiter with a record, in each round | Whoever then wakes all of those               |
// | HAD_BLOCKED      | A blocked waiter                      | Nobody                                        |
// | HAS_FOREIGN      | A foreign thread, as it attaches      | Nobody                                        |
// | UNLISTED         | An unlisted waiter, in each round     | Whoever then wakes all of those               |
// | UNLISTED_CLAIMED | An unlisted waiter                    | That waiter, or whoever finds it late         |

/** Which record the front has, counted from 1 at the start of the queue's bucket, or 0. */
export const FRONT = 0x0fff;
/** The front has claimed the next turn, so that newcomers must wait. */
export const CLAIMED = 0x1000;
/** Somebody with a record has prepared to sleep since all of them were last woken. */
export const LISTED = 0x2000;
/** A blocked thread has waited here at some time. */
export const HAD_BLOCKED = 0x2_0000;
// The other bits are for waiters that have no record: see unlisted.ts.
export const UNLISTED = 0x4000;
export const UNLISTED_CLAIMED = 0x8000;
export const ANY_CLAIM: number = CLAIMED | UNLISTED_CLAIMED;
/** A thread with another thread table uses the primitive. It could wake no record, so from now on nobody takes one. */
export const HAS_FOREIGN = 0x1_0000;
/** The bits from here up count the wake-ups of the unlisted. */
export const WAKE_UP = 0x4_0000;

/** The queue's key in the records, or 0 until somebody waits. */
export const KEY = 1;

// Only a queue whose waiters claim turns has more words than the head and the key. The others decide who goes next, never
// whether somebody may, so a race or a stale read costs one unfair turn and nothing more.
/** When a turn was last claimed. */
export const CLAIMED_AT = 2;
/** How often try forms on the front's own thread have gone ahead of its claim. */
export const OVERTAKEN = 3;
/** When the unlisted waiter that has claimed the turn began to wait, and since when it has owed an attempt, or 0. */
export const UNLISTED_SINCE = 4;
export const UNLISTED_WOKEN_AT = 5;
export const FAIR_QUEUE_WORDS = 6;

/** Ms of waiting after which the front claims the next turn. Until then newcomers go ahead, which is faster. */
export const PATIENCE = 1;
/** Ms that a woken waiter has to answer. After that it is late, and is passed over. */
export const GRACE = 2;
