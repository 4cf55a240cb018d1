import './workers/runtime/install.js';

export * from './sync/index.js';
export * from './workers/index.js';
export * from './workers/pool/index.js';
export { watchWorker } from './workers/runtime/node/deaths.js';
