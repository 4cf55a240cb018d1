import { setImmediate } from 'node:timers/promises';
import type { AcquireOptions, Lease, PermitSource } from 'threadgate';

/** Resolves after every microtask that is due, and after Node has reported unhandled rejections. */
export const flush = (): Promise<void> => setImmediate();

export interface Deferred<T> {
  promise: Promise<T>;
  resolve(value: T): void;
  reject(reason: unknown): void;
}

export function deferred<T = void>(): Deferred<T> {
  const result = {} as Deferred<T>;
  result.promise = new Promise<T>((resolve, reject) => Object.assign(result, { resolve, reject }));
  return result;
}

/** Resolves to what `promise` rejects with. */
export function reasonOf(promise: Promise<unknown>): Promise<unknown> {
  return promise.then(
    () => 'did not reject',
    (reason: unknown) => reason,
  );
}

interface Request extends Deferred<Lease> {
  weight: number;
}

/** A source whose requests wait until the test answers them. */
export class ManualSource implements PermitSource {
  readonly requests: Request[] = [];
  held = 0;
  total: number | undefined;

  get weights(): number[] {
    return this.requests.map(({ weight }) => weight);
  }

  acquire({ weight = 1, signal }: AcquireOptions = {}): Promise<Lease> {
    const request = { ...deferred<Lease>(), weight };
    signal?.addEventListener('abort', () => this.#take(request).reject(signal.reason));
    this.requests.push(request);
    return request.promise;
  }

  /** Grants a request, and returns the controller of its lease's signal. */
  grant(request: Request = this.requests[0]): AbortController {
    const controller = new AbortController();
    this.held += request.weight;
    this.#take(request).resolve({
      signal: controller.signal,
      release: () => {
        this.held -= request.weight;
      },
    });
    return controller;
  }

  refuse(error: unknown): void {
    this.requests.shift()?.reject(error);
  }

  #take(request: Request): Request {
    if (this.requests.includes(request)) this.requests.splice(this.requests.indexOf(request), 1);
    return request;
  }
}
