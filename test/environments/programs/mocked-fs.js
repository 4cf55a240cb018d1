// Prints what a pool answers when fs tells the lie that is the first argument, on this thread and on the worker.
import { fileURLToPath } from 'node:url';
import { spyOnFs } from '../../support/mock-fs.cjs';

spyOnFs()(process.argv[2]);
const { Pool } = await import('threadgate');
const execArgv = ['--require', fileURLToPath(new URL('./mock-on-worker.cjs', import.meta.url))];
const pool = new Pool('data:text/javascript,export const greet = () => "hello"', { execArgv, argv: [process.argv[2]] });
console.log(await pool.run('greet'));
