// Prints the nanoseconds from before the import of the named pool to its first result.
import { pools } from '../pools.js';

const start = process.hrtime.bigint();
await (await pools[process.argv[2]]('work'))(0);
process.stdout.write(`${process.hrtime.bigint() - start}\n`, () => process.exit(0));
