import { inputs, jobs, print } from './task.js';

const job = (await import(jobs)).default;
const results = [];
for (const input of inputs) results.push(await job(input));
print(results);
