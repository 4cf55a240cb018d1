import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { minify } from 'terser';

/** The job reads and writes the file, so that only its path and two numbers cross threads. */
export default async function minifyFile({ input, output }) {
  const source = readFileSync(input, 'utf8');
  const { code } = await minify(source);
  mkdirSync(dirname(output), { recursive: true });
  writeFileSync(output, code);
  return { before: source.length, after: code.length };
}
