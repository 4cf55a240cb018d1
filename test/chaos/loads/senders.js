import { setTimeout as delay } from 'node:timers/promises';
import { Channel, ClosedError, inspect, Pool, WaitGroup } from 'threadgate';

// A channel ends once, so the main thread makes one for each round, and has a pool's jobs send on it.
const SENDERS = 2;
const MESSAGES = 200;

export async function produce(channel, entered, sender, reason) {
  let ticket;
  try {
    ticket = channel.enter();
    entered.done();
    for (let n = 0; n < MESSAGES; n++) {
      if (n % 2) channel.sendSync([sender, n]);
      else await channel.send([sender, n]);
    }
    if (reason !== undefined) channel.fail(reason);
  } catch (error) {
    if (!(error instanceof ClosedError)) throw error;
    if (ticket === undefined) entered.done();
  }
  ticket?.release();
}

export default {
  create: () => new Pool(new URL(import.meta.url), { size: SENDERS }),

  async drive(pool, actor) {
    const { random } = actor;
    const channel = new Channel({ capacity: 4, maxBytes: 64, senders: SENDERS });
    const entered = new WaitGroup();
    entered.add(SENDERS);
    const [kills, reason] = [random.oneIn(8), random.oneIn(4) ? 'a planned failure' : undefined];
    const stop = new AbortController();
    const jobs = Promise.allSettled([
      pool.run('produce', [channel, entered, 0], { signal: stop.signal }),
      pool.run('produce', [channel, entered, 1, reason]),
    ]);
    // Nobody can wait for a sender that dies before it has its ticket.
    const killing = kills && entered.wait().then(() => delay(random.below(6)).then(() => stop.abort()));
    const counts = new Array(SENDERS).fill(0);
    try {
      for await (const [sender, n] of channel) actor.check(n === counts[sender]++, 'a message is lost or out of order');
      actor.check(!reason && counts.every((count) => count === MESSAGES), 'it closed in order, and should have failed');
    } catch (error) {
      const isDeath = error.cause?.name === 'WorkerCrashedError';
      if (isDeath ? !kills : reason === undefined || error.cause !== reason) throw error;
      if (isDeath) actor.countKill();
    }
    await killing;
    const [, spared] = await jobs;
    if (spared.status === 'rejected') throw spared.reason;
    actor.check(inspect(channel).isClosed, 'it has opened again');
  },

  verify: (pool) => pool.close(),
};
