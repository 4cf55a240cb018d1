import { Mutex } from 'threadgate';
import { audit, book, createAccounts, repairing } from '../accounts.js';

export default {
  create: () => createAccounts(Mutex),

  async step(accounts, actor) {
    const guard = await actor.take(accounts.lock, 'lock', repairing);
    if (guard === undefined) return false;
    await book(accounts, guard, actor);
    guard.unlock();
  },

  verify: (accounts, actor) => audit(accounts, accounts.lock.tryLock(repairing), actor),
};
