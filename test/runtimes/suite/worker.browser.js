import { serve } from './serve.js';

addEventListener('message', async ({ data }) => postMessage(await serve(data)));
