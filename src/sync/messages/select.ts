import { wrongType } from '../support/arguments/checks.js';
import type { Blocking, SyncWaitOptions, WaitOptions } from '../support/arguments/options.js';
import { readWait, SYNC_WAIT, WAIT, type Wait, warnOfOptions } from '../support/arguments/wait-options.js';
import { pace } from '../support/time/pace.js';
import { PENDING } from '../waiting/waiter.js';
import type { Channel } from './channel.js';
import { retry } from './receiver.js';
import { type Choice, chooseBlocking, chooseLater, poll, receiverAt } from './selection.js';

const MAX_CHANNELS = 10_000;

// biome-ignore lint/suspicious/noExplicitAny: a channel both takes and gives its type, so no narrower one covers all.
type Channels = readonly Channel<any>[];

/**
 * The result of a `select`: the message as `value`, and the position of its channel in the array as `index`. If the
 * array is written out in the call, testing `index` narrows the type of `value`.
 */
export type Selected<List extends Channels> = {
  [At in keyof List]: {
    index: At extends `${infer Index extends number}` ? Index : number;
    value: List[At] extends Channel<infer Value> ? Value : never;
  };
}[number];

/** Each item is checked by the first attempt, before it takes anything. */
function checkList(channels: unknown): void {
  if (!Array.isArray(channels)) throw wrongType('channels', 'an array of Channels', channels);
  const { length } = channels;
  if (length < 1 || length > MAX_CHANNELS) {
    throw new RangeError(`channels must have from 1 to ${MAX_CHANNELS} Channels, got ${length}`);
  }
}

/**
 * Waits on several channels without blocking the thread, and takes exactly one message from one of them. Resolves to
 * `{ index, value }`, where `index` is the channel's position in `channels`.
 *
 * ```ts
 * const next = await select([orders, commands]);
 * if (next.index === 0) console.log(next.value.id);
 * ```
 *
 * Channels that have messages take turns, and a channel that is closed and empty is skipped. Rejects with `ClosedError`
 * when all are closed and empty, or when a failed channel is empty and has its turn. Rejects with `TimeoutError` after
 * `timeout` ms, or with `signal.reason` on an abort. No message is taken in those cases.
 */
export function select<const List extends Channels>(channels: List, options?: WaitOptions): Promise<Selected<List>>;
export function select(channels: Channels, options?: WaitOptions): Promise<Choice> {
  let outcome: Promise<Choice>;
  try {
    checkList(channels);
    const wait = readWait(options, 'select', WAIT, select);
    const choice = poll(channels, true);
    outcome = choice === PENDING ? chooseLater(channels, wait) : Promise.resolve(choice);
  } catch (error) {
    outcome = Promise.reject(error);
  }
  // Any outcome can come in a microtask, that of a wait too, so a loop would keep timers and I/O from ever running.
  const turn = pace();
  return turn === undefined ? outcome : outcome.finally(() => turn);
}

/**
 * Blocks the thread until one of `channels` has a message, and takes exactly one. Returns `{ index, value }`, where
 * `index` is the channel's position in `channels`.
 *
 * Channels that have messages take turns, and a channel that is closed and empty is skipped. Throws `ClosedError` when
 * all are closed and empty, or when a failed channel is empty and has its turn. Throws `TimeoutError` after `timeout`
 * ms.
 */
export function selectSync<const List extends Channels>(
  channels: List,
  options?: Blocking<SyncWaitOptions>,
): Selected<List>;
export function selectSync(channels: Channels, options?: Blocking<SyncWaitOptions>): Choice {
  checkList(channels);
  const wait = readWait(options, 'selectSync', SYNC_WAIT, selectSync);
  const choice = poll(channels, false);
  return choice === PENDING ? selectSlowly(channels, wait) : choice;
}

function selectSlowly(channels: Channels, wait: Wait): Choice {
  const choice = retry(receiverAt(channels, 0).queue, wait.timeout, PENDING, () => poll(channels, false));
  return choice === PENDING ? chooseBlocking(channels, wait) : choice;
}

/**
 * Takes one message from one of `channels` without waiting. Returns `{ index, value }`, where `index` is the channel's
 * position in `channels`, or `undefined` if no message is waiting.
 *
 * Channels that have messages take turns, and a channel that is closed and empty is skipped. Throws `ClosedError` when
 * all are closed and empty, or when a failed channel is empty and has its turn.
 */
export function trySelect<const List extends Channels>(channels: List): Selected<List> | undefined;
export function trySelect(channels: Channels, options?: unknown): Choice | undefined {
  warnOfOptions(options, 'trySelect');
  checkList(channels);
  const choice = poll(channels, false);
  return choice === PENDING ? undefined : choice;
}
