// npm start [-- folder]: hashes and compresses every file under a folder, on several threads.
import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { Condvar, Mutex, Pool, Semaphore } from 'threadgate';

const THREADS = 4;
const COMPRESSORS = 2;
const folder = process.argv[2] ?? 'node_modules';

let unreadable = 0;
function report(path, error) {
  unreadable++;
  console.error(`${process.stderr.isTTY ? '\r\x1b[K' : ''}cannot read ${path}: ${error.code ?? error.message}`);
}

/** The regular files under `directory`. A link counts if it leads to one; a linked folder might be a cycle. */
async function list(directory, files = []) {
  for (const entry of await readdir(directory, { withFileTypes: true })) {
    const path = join(directory, entry.name);
    try {
      if (entry.isDirectory()) await list(path, files);
      else if ((entry.isSymbolicLink() ? await stat(path) : entry).isFile()) files.push(path);
    } catch (error) {
      report(path, error);
    }
  }
  return files;
}

const paths = await list(folder).catch((error) => {
  report(folder, error);
  process.exit(1);
});

const started = performance.now();
const shared = {
  compressors: new Semaphore(COMPRESSORS),
  totals: new Mutex({
    left: paths.length,
    files: 0,
    bytes: 0,
    packed: 0,
    active: 0,
    peak: 0,
    digest: new Uint8Array(32),
  }),
  changed: new Condvar(),
};
const pool = new Pool(new URL('./hash-files-jobs.js', import.meta.url), { size: THREADS });

for (const path of paths) {
  pool.run('ingest', [path, shared]).catch(async (error) => {
    report(path, error);
    await shared.totals.withLock(({ value }) => value.left--);
    shared.changed.notifyAll();
  });
}

const progress = setInterval(() => {
  const { completed, failed } = pool.stats;
  if (process.stderr.isTTY) process.stderr.write(`\r${completed + failed} of ${paths.length} files`);
}, 100);

const guard = await shared.totals.lock();
await shared.changed.waitWhile(guard, ({ left }) => left > 0);
const { files, bytes, packed, peak, digest } = structuredClone(guard.value);
guard.unlock();

clearInterval(progress);
if (process.stderr.isTTY) process.stderr.write('\r\x1b[K');
await pool.close();

const count = (number) => number.toLocaleString('en');
console.log(`files:               ${count(files)} (${count(unreadable)} unreadable)
bytes:               ${count(bytes)}
compressed:          ${count(packed)}
SHA-256s, combined:  ${Buffer.from(digest).toString('hex')}
highest concurrency: ${peak} compressing at once (cap ${COMPRESSORS}, on ${THREADS} threads)
time:                ${((performance.now() - started) / 1000).toFixed(1)} s`);
