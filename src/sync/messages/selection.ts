import { wrongType } from '../support/arguments/checks.js';
import type { Wait } from '../support/arguments/wait-options.js';
import { Interrupts } from '../support/cancelling/interrupts.js';
import { callSite, restack } from '../support/errors/call-site.js';
import { ClosedError } from '../support/errors/errors.js';
import { thisThread } from '../threads/this-thread.js';
import { AnyQueue, subjectOfAll } from '../waiting/any-queue.js';
import { END, type Step } from '../waiting/iterate.js';
import { timedOut } from '../waiting/timed-out.js';
import { hasLocalWaiters, waitBlocking, waitQueued } from '../waiting/wait.js';
import { type Attempt, PENDING, TAKES, Waiter } from '../waiting/waiter.js';
import { RECEIVER, type Receiver } from './receiver.js';
import { mix, passTurn, slotOf, turnIn } from './rotation.js';

export interface Choice {
  index: number;
  value: unknown;
}

/** The user's list of channels. An attempt works on it directly, since a copy would cost as much as a receive. */
type List = readonly unknown[];

export function receiverAt(channels: List, index: number): Receiver<unknown> {
  const receiver = (channels[index] as { [RECEIVER]?: Receiver<unknown> } | undefined)?.[RECEIVER];
  if (receiver === undefined) throw wrongType(`channels[${index}]`, 'a Channel', channels[index]);
  return receiver;
}

function allClosed(): ClosedError {
  return new ClosedError('every Channel given to select is closed');
}

function popAt(receiver: Receiver<unknown>, index: number): Step<unknown> {
  try {
    return receiver.pop();
  } catch (error) {
    throw error instanceof ClosedError ? failedAt(index, error) : error;
  }
}

/** The error of a failed channel, with its place in the list. Programs compare the message, so only the stack shows that. */
function failedAt(index: number, error: ClosedError): ClosedError {
  return Object.assign(restack(error, new Error(), `channels[${index}]: ${error.message}`), { index });
}

/** Checks each item, and returns the slot that has the list's turn until the next call. */
function identify(channels: List): number {
  let hash = 0;
  let check = 0;
  let watched: Receiver<unknown> | undefined;
  for (let index = 0; index < channels.length; index++) {
    const receiver = receiverAt(channels, index);
    hash = mix(hash, receiver.hash);
    check = mix(check, receiver.check);
    if (receiver.senders !== undefined) watched = receiver;
  }
  // A busy channel must not hide that the sender of a quiet one has died.
  watched?.queue.threads.deaths();
  return slotOf(hash, check, channels.length);
}

/**
 * One attempt. The channels take turns in the order of the list. With `inTurn`, those for which this thread's async
 * receivers are waiting are left to them.
 */
export function poll(channels: List, inTurn: boolean, onEnd?: (index: number) => void): Attempt<Choice> {
  const { length } = channels;
  const slot = identify(channels);
  let ended = 0;
  // The first lap passes over the channels that look empty. That is a guess, so the second asks each in earnest.
  for (let step = 0, index = turnIn(slot); step < 2 * length; step++) {
    const receiver = receiverAt(channels, index);
    if ((step >= length || receiver.looksReady) && !(inTurn && hasLocalWaiters(receiver.queue))) {
      // First, so that a failed channel, which throws, has had its turn too.
      passTurn(slot, length, index);
      const value = popAt(receiver, index);
      if (typeof value !== 'symbol') return { index, value };
      if (value === END && step >= length) {
        ended++;
        onEnd?.(index);
      }
    }
    if (++index === length) index = 0;
  }
  if (ended === length) throw allClosed();
  return PENDING;
}

export function chooseBlocking(channels: List, { timeout, signal, entry }: Wait): Choice {
  const target = new AnyQueue(channels.map((_, index) => receiverAt(channels, index).queue));
  const waiter = new Waiter(TAKES, () => poll(channels, false, (index) => target.drop(index)));
  return waitBlocking(target, waiter, 'selectSync', timeout, signal, entry);
}

/** Joins this thread's async receivers on each channel. The first of these waits to get a message ends the others. */
export function chooseLater(channels: List, { timeout, signal, entry }: Wait): Promise<Choice> {
  const receivers = channels.map((_, index) => receiverAt(channels, index));
  const site = timeout === Infinity ? undefined : callSite(entry);
  // The caller may change its list meanwhile.
  const list = [...channels];
  return new Promise((resolve, reject) => {
    const waits = new AbortController();
    let open = receivers.length;
    let isOver = false;

    /** Settles the caller's promise if `attempt` gives a choice or throws. */
    const decide = (attempt: () => Attempt<Choice>): void => {
      try {
        const choice = isOver ? PENDING : attempt();
        if (choice === PENDING) return;
        // Not at once, since we may be inside the run of a queue. They leave before the caller goes on.
        void Promise.resolve().then(leave);
        resolve(choice);
      } catch (error) {
        void Promise.resolve().then(leave);
        reject(error);
      }
      isOver = true;
    };
    const leave = (): void => {
      interrupts.end();
      waits.abort(END);
    };
    const fail = (error: unknown): void =>
      decide(() => {
        throw error;
      });
    const interrupts = new Interrupts(fail);
    // The local queues get one last run, in their order, since a message may have come while the thread was busy.
    const expire = (): void => {
      const queues = receivers.map(({ queue }) => queue);
      for (const queue of queues) thisThread.queues.get(queue.id)?.wake();
      void Promise.resolve().then(() =>
        decide(() => {
          throw timedOut('select', timeout, subjectOfAll(queues), site);
        }),
      );
    };
    const attemptOn = (index: number): Attempt<void> => {
      let hasEnded = false;
      decide(() => {
        const value = popAt(receivers[index], index);
        if (value === PENDING) return PENDING;
        if (value !== END) {
          passTurn(identify(list), list.length, index);
          return { index, value };
        }
        hasEnded = true;
        if (--open === 0) throw allClosed();
        return PENDING;
      });
      return isOver || hasEnded ? undefined : PENDING;
    };

    interrupts.after(timeout || Infinity, expire).follow(signal);
    for (let index = 0; index < receivers.length && !isOver; index++) {
      const waiter = new Waiter(TAKES, () => attemptOn(index));
      waitQueued(receivers[index].queue, waiter, 'select', Infinity, waits.signal).catch(fail);
    }
    if (timeout === 0) expire();
  });
}
