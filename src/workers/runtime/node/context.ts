import { AsyncResource } from 'node:async_hooks';

/** Keeps the `AsyncLocalStorage` context of its construction, for less than a promise reaction would cost. */
export class CallerContext extends AsyncResource {
  /** Tools that look for open handles, such as Jest, list every live resource that does not deny being one. */
  hasRef(): boolean {
    return false;
  }
}
