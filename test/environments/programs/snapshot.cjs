// Bundled and made into a start-up snapshot. It prints what works in a process that starts from that.
const { startupSnapshot } = require('node:v8');
const { createLimiter, Mutex, Pool, Semaphore } = require('threadgate');

const limit = createLimiter(1);

async function main() {
  const { Worker } = require('node:worker_threads');
  const start = (code, workerData) =>
    new Worker(`const tg = require('threadgate'), { workerData } = require('node:worker_threads'); ${code}`, {
      eval: true,
      workerData,
    });

  const [mutex, held] = [new Mutex(), new Semaphore(0)];
  const hold = 'const { mutex, held } = tg.attach(workerData); mutex.lockSync(); held.addPermits(1);';
  const worker = start(`${hold} setInterval(() => {}, 1000);`, { mutex, held });
  await held.acquire();
  await worker.terminate();
  const isPoisoned = mutex.tryLock({ ignorePoison: true })?.poisoned;

  const pool = new Pool(() => start('tg.expose({ count: (slots) => slots.available })'), { size: 1 });
  const count = await limit(() => pool.run('count', [new Semaphore(3)]));
  await pool.close();
  const late = await held.acquire({ timeout: 1 }).catch(({ name }) => name);
  console.log(JSON.stringify({ isPoisoned, count, late, canDispose: Symbol.dispose in new Mutex().tryLock() }));
}

startupSnapshot.setDeserializeMainFunction(main);
