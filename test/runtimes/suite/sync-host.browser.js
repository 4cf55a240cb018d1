import { Pool } from 'threadgate';

const pool = new Pool(() => new Worker(new URL('./pool-worker.js', import.meta.url), { type: 'module' }), { size: 1 });
const said = [];

function call(name, args, timeout = 10_000) {
  try {
    said.push(pool.runSync(name, args, { timeout }));
  } catch (error) {
    said.push(error.message);
  }
}

async function main() {
  call('add', [1, 2]);
  await pool.ready();
  call('add', [1, 2]);
  call('text', [1_000_000]);
  await pool.run('add', [0, 0]);
  call('obey', [true], 50);
  await pool.run('add', [0, 0]);
  call('add', [3, 4]);
  postMessage(said);
}

main();
