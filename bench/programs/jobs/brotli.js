import { readFileSync } from 'node:fs';
import { brotliCompressSync } from 'node:zlib';

export default (file) => brotliCompressSync(readFileSync(file)).length;
