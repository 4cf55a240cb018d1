import { readFileSync } from 'node:fs';
import { parse } from 'acorn';

export default (file) => parse(readFileSync(file, 'utf8'), { ecmaVersion: 'latest' }).body.length;
