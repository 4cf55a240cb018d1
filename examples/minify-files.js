// node examples/minify-files.js <folder> <output folder>: minifies a folder's JavaScript files with terser.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { Pool } from 'threadgate/pool';

const [from, to] = process.argv.slice(2);
if (to === undefined) {
  console.error('usage: node examples/minify-files.js <folder> <output folder>');
  process.exit(2);
}

const names = readdirSync(from, { recursive: true }).filter((name) => /\.[cm]?js$/.test(name));
const files = names.map((name) => ({ input: join(from, name), output: join(to, name) }));

// This thread minifies too, and workers start only if there are enough files for them to pay.
const pool = new Pool(new URL('./minify-files-jobs.js', import.meta.url), { inline: true });
const outcomes = await pool.map('default', files, { settle: true });
await pool.close();

const total = { files: 0, before: 0, after: 0 };
for (const [at, { value, reason }] of outcomes.entries()) {
  if (reason !== undefined) {
    console.error(`cannot minify ${files[at].input}: ${reason.message}`);
    process.exitCode = 1;
    continue;
  }
  total.files++;
  total.before += value.before;
  total.after += value.after;
}
console.log(`${total.files} files, from ${total.before} to ${total.after} characters`);
