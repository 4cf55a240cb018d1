import type { PrimitiveOptions, WaitOptions } from './options.js';

/** The largest count of permits, parties or tickets: what one shared word holds. */
export const MAX_COUNT = 0x7fff_ffff;

/** The one property of a primitive that survives a structured clone. Its name is the hint that a log shows. */
export const SHARED = 'threadgate: attach() this after it crosses threads';

/** Whether `value` is a primitive's clone, which has its memory but none of its methods. */
export function isDetached(value: unknown): boolean {
  return isPlainObject(value) && SHARED in value;
}

export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  // The last test admits objects of another realm, such as a test runner's sandbox.
  return prototype === null || prototype === Object.prototype || Object.getPrototypeOf(prototype) === null;
}

/** A short description of `value` for an error message. */
export function show(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value.length > 40 ? `${value.slice(0, 40)}…` : value);
  if (typeof value === 'bigint') return `${value}n`;
  if (typeof value === 'function') return 'a function';
  if (typeof value !== 'object' || value === null) return String(value);
  if (isDetached(value)) return 'a primitive from another thread that was not passed through attach()';
  return isPlainObject(value) ? 'an object' : `an instance of ${value.constructor?.name || 'a class'}`;
}

/** The text of whatever was thrown. It never throws. */
export function messageOf(thrown: unknown): string {
  try {
    return String((thrown as Error | null | undefined)?.message ?? thrown);
  } catch {
    return 'a value that has no text';
  }
}

export function wrongType(name: string, expected: string, value: unknown): TypeError {
  return new TypeError(`${name} must be ${expected}, got ${show(value)}`);
}

export function checkCount(name: string, value: unknown, min: number, max: number = MAX_COUNT): number {
  if (typeof value !== 'number') throw wrongType(name, 'a number', value);
  if (!Number.isInteger(value) || value < min || value > max) {
    throw new RangeError(`${name} must be an integer from ${min} to ${max}, got ${value}`);
  }
  return value;
}

export function checkFunction(name: string, value: unknown): void {
  if (typeof value !== 'function') throw wrongType(name, 'a function', value);
}

export function checkFlag(name: string, value: unknown, fallback: boolean): boolean {
  if (value === undefined) return fallback;
  if (typeof value !== 'boolean') throw wrongType(name, 'a boolean', value);
  return value;
}

/** Returns the milliseconds, `Infinity` when `value` is left out. */
export function checkDuration(name: string, value: unknown): number {
  if (value === undefined) return Infinity;
  if (typeof value !== 'number') throw wrongType(name, 'a number of milliseconds', value);
  if (!(value >= 0)) throw new RangeError(`${name} must be 0 or more milliseconds, got ${value}`);
  return value;
}

export function checkOptions(options: unknown): void {
  if (options !== undefined && (typeof options !== 'object' || options === null)) {
    throw wrongType('options', 'an object', options);
  }
}

const MAX_NAME = 1000;

export function checkNaming(options: PrimitiveOptions | undefined): { name: string | undefined; trace: boolean } {
  checkOptions(options);
  const name = options?.name;
  if (name !== undefined && typeof name !== 'string') throw wrongType('name', 'a string', name);
  if (name !== undefined && name.length > MAX_NAME) {
    throw new RangeError(`name must have at most ${MAX_NAME} characters, got ${name.length}`);
  }
  return { name, trace: checkFlag('trace', options?.trace, false) };
}

/** Checks the options of an async form and returns its timeout. Throws the reason of an aborted signal. */
export function checkWait(options: WaitOptions | undefined): number {
  if (options === undefined) return Infinity;
  checkOptions(options);
  const timeout = checkDuration('timeout', options.timeout);
  const { signal } = options;
  if (signal !== undefined) {
    if (typeof signal?.addEventListener !== 'function' || typeof signal.aborted !== 'boolean') {
      throw wrongType('signal', 'an AbortSignal', signal);
    }
    if (signal.aborted) throw signal.reason;
  }
  return timeout;
}
