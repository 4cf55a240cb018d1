import { availableParallelism } from 'node:os';
import { Piscina } from 'piscina';
import { inputs, jobs, print } from './task.js';

const threads = availableParallelism();
const pool = new Piscina({ filename: jobs.href, minThreads: threads, maxThreads: threads });
const results = await Promise.all(inputs.map((input) => pool.run(input)));
await pool.destroy();
print(results);
