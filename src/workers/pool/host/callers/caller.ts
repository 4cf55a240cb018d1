import { checkFunction, wrongType } from '../../../../sync/support/arguments/checks.js';
import { isThenable } from '../../../../sync/support/arguments/thenables.js';
import { CallerContext } from '../../../runtime/node/context.js';

/** What the jobs of one call get from their caller, beside their arguments. */
export interface Caller {
  /** The `AsyncLocalStorage` context of the call, in which the caller's functions run. */
  readonly context: CallerContext;
  /** The call's own `host`, and then the pool's. */
  readonly hosts: object[];
  readonly onReport: ((value: unknown) => unknown) | undefined;
  /** What the pool's `context.capture` has returned. */
  readonly captured: unknown;
}

/** A pool's options that concern every call. */
export interface CallerSettings {
  host: object | undefined;
  context: { capture(): unknown; restore: string } | undefined;
}

/** Returns undefined if there is nothing of the kind. Throws for a bad option, and what `capture` throws. */
export function callerOf(pool: CallerSettings, host: unknown, onReport?: Caller['onReport']): Caller | undefined {
  if (host === undefined && onReport === undefined && pool.host === undefined && pool.context === undefined)
    return undefined;
  if (onReport !== undefined) checkFunction('onReport', onReport);
  const hosts = pool.host === undefined ? [] : [pool.host];
  if (host !== undefined) hosts.unshift(checkHost(host));
  const captured = pool.context?.capture();
  if (isThenable(captured)) throw new TypeError('context.capture must return its value at once, and not a promise');
  return { context: new CallerContext('threadgate'), hosts, onReport, captured };
}

/** What every object inherits, such as `constructor` and `toString`, is no host function. */
export function hasFunction(host: object, name: string): boolean {
  return (Object.hasOwn(host, name) || !(name in Object.prototype)) && typeof Reflect.get(host, name) === 'function';
}

/** The names of the functions of `host`, the methods of its class included. */
export function functionsOf(host: object): string[] {
  const names: string[] = [];
  for (let at = host; at !== null; at = Object.getPrototypeOf(at)) {
    for (const [name, { value }] of Object.entries(Object.getOwnPropertyDescriptors(at))) {
      if (typeof value === 'function' && hasFunction(host, name)) names.push(name);
    }
  }
  return names;
}

/** It may hold data beside its functions, as an instance of a class does. */
export function checkHost(host: unknown): object {
  if (typeof host !== 'object' || host === null || Array.isArray(host))
    throw wrongType('host', 'an object of functions', host);
  const keys = Object.keys(host);
  if (keys.length > 0 && !keys.some((key) => hasFunction(host, key)) && functionsOf(host).length === 0)
    throw wrongType(`host.${keys[0]}`, 'a function', Reflect.get(host, keys[0]));
  return host;
}
