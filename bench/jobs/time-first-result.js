// Prints the nanoseconds from before the import of an entry of the named pool to its first result.
import { jobModule, starters } from '../pools.js';

const [library, entry] = process.argv.slice(2);
const start = process.hrtime.bigint();
await starters[library](await import(entry), jobModule('work'))(0);
const end = process.hrtime.bigint();
process.stdout.write(`${end - start}\n`, () => process.exit(0));
