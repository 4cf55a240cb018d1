// Prints the nanoseconds from before the import of the named library to its first synchronous result.
import { syncCallers } from '../pools.js';

const start = process.hrtime.bigint();
(await syncCallers[process.argv[2]]())(0);
const end = process.hrtime.bigint();
process.stdout.write(`${end - start}\n`, () => process.exit(0));
