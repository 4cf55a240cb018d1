import { parentPort } from 'node:worker_threads';
import { serve } from './serve.js';

parentPort.once('message', async (message) => parentPort.postMessage(await serve(message)));
