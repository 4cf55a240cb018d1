import './workers/runtime/install.js';

export * from './sync/index.js';
export * from './workers/index.js';
export { type WatchableWorker, watchWorker } from './workers/runtime/deaths.node.js';
