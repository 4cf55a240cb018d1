import { RwLock } from 'threadgate';
import { ALONE, audit, book, checkBalance, createAccounts, repairing } from '../accounts.js';
import { occupy } from '../occupancy.js';

export default {
  create: () => createAccounts(RwLock),

  async step(accounts, actor) {
    const writes = actor.random.oneIn(3);
    let guard = await actor.take(accounts.lock, writes ? 'write' : 'read', repairing);
    if (guard === undefined) return false;
    if (writes) {
      await book(accounts, guard, actor);
      if (actor.random.oneIn(2)) return guard.unlock();
      guard = guard.downgrade();
    }
    const { debit } = guard.value;
    await occupy(accounts.inside, actor, 1, ALONE);
    checkBalance(guard, actor);
    actor.check(guard.value.debit === debit, 'the value changed under a read lock');
    guard.unlock();
  },

  verify: (accounts, actor) => audit(accounts, accounts.lock.tryWrite(repairing), actor),
};
