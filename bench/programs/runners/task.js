// What each program is asked to do: node <program> <name of a job module> <JSON file with its inputs>
import { readFileSync } from 'node:fs';

export const jobs = new URL(`../jobs/${process.argv[2]}.js`, import.meta.url);
export const inputs = JSON.parse(readFileSync(process.argv[3], 'utf8'));

/** Prints what the results add up to, and the CPU time of the process. */
export function print(results) {
  const { user, system } = process.cpuUsage();
  console.log(JSON.stringify({ sum: results.reduce((a, b) => a + b), cpuNs: (user + system) * 1e3 }));
}
