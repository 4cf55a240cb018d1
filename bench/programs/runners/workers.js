import { Pool } from 'threadgate/pool';
import { inputs, jobs, print } from './task.js';

const pool = new Pool(jobs);
const results = await pool.map('default', inputs);
await pool.close();
print(results);
