// node examples/word-count.js folder [--kill]: counts the words of a folder's files.
//
//   this thread --paths--> readers --texts--> counters --> one SharedMap
//
// With --kill, one reader's thread is ended in mid-work, and the program fails with a clear error instead of hanging.
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { Channel, Pool, SharedMap } from 'threadgate';

const READERS = 2;
const COUNTERS = 2;

const { values, positionals } = parseArgs({ allowPositionals: true, options: { kill: { type: 'boolean' } } });
const [folder = 'docs'] = positionals;

const paths = new Channel({ capacity: 64, name: 'paths' });
// It closes when both readers are done, and fails if one of them dies.
const texts = new Channel({ capacity: 16, senders: READERS, name: 'texts' });
const counts = new SharedMap({ capacity: 1_000_000, name: 'counts' });

async function sendFilesUnder(directory) {
  for (const entry of await readdir(directory, { withFileTypes: true })) {
    if (entry.isDirectory()) await sendFilesUnder(join(directory, entry.name));
    else if (entry.isFile()) await paths.send(join(directory, entry.name));
  }
}

const pool = new Pool(new URL('./word-count-jobs.js', import.meta.url), { size: READERS + COUNTERS });
const killer = new AbortController();
// A reader reports when it has its ticket.
const doomed = { signal: killer.signal, onReport: () => killer.abort() };
for (let n = 0; n < READERS; n++) {
  const isDoomed = values.kill && n === 0;
  // This covers a reader that fails before it has its ticket. After a death the channel has failed already.
  pool.run('read', [paths, texts], isDoomed ? doomed : {}).catch((error) => isDoomed || texts.fail(error));
}
const counting = Promise.all(Array.from({ length: COUNTERS }, () => pool.run('count', [texts, counts])));

try {
  const listing = sendFilesUnder(folder);
  // With --kill the list never ends, so that the reader is sure to be at work when it is killed.
  await Promise.all([counting, listing.then(() => values.kill || paths.close())]);
  const words = [...counts.entries()].sort(([a, first], [b, second]) => second - first || (a < b ? -1 : 1));
  console.log(`${words.reduce((sum, [, count]) => sum + count, 0)} words, ${counts.size} different ones`);
  for (const [word, count] of words.slice(0, 10)) console.log(`${String(count).padStart(8)} ${word}`);
} catch (error) {
  console.error(`The count is incomplete: ${error.message}`);
  process.exitCode = 1;
} finally {
  paths.close();
  await pool.terminate();
}
