import { readFileSync } from 'node:fs';
import { minify } from 'terser';

export default async (file) => (await minify(readFileSync(file, 'utf8'))).code.length;
