import { ThreadWorker } from 'poolifier';

// No top-level await: Node 20 can abort if the process exits while a worker begins such a module.
import(process.env.BENCH_JOB).then((job) => new ThreadWorker(job.default));
