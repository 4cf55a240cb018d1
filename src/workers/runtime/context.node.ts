// Keeps the `AsyncLocalStorage` context of its construction, for less than a promise reaction would cost.
export { AsyncResource as CallerContext } from 'node:async_hooks';
