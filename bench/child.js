// Measures one candidate of one case, alone in its process, and prints the result.
import { cases } from './cases/index.js';

const [id, candidate] = process.argv.slice(2);
const result = await cases.find((each) => each.id === id).candidates[candidate]();
process.stdout.write(`${JSON.stringify(result)}\n`, () => process.exit(0));
