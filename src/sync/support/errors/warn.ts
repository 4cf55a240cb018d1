import { messageOf } from '../arguments/checks.js';

/** A program that makes up its mistakes cannot fill the memory, or the console, with them. */
const MAX_WARNINGS = 100;
const warned: Set<string> = /* @__PURE__ */ new Set();

/** Prints a `ThreadgateWarning`. It uses the globals, since the limiter's entry imports nothing. */
export function warn(warning: Error | string): void {
  if (typeof globalThis.process?.emitWarning !== 'function') {
    console.warn(warning);
    return;
  }
  const detail = typeof warning === 'string' ? undefined : (warning.cause as Error | undefined)?.stack;
  process.emitWarning(messageOf(warning), { type: 'ThreadgateWarning', ...(typeof detail === 'string' && { detail }) });
}

/** For a mistake that a program survives, and so must not throw. `describe` runs the first time for each `topic`. */
export function warnOnce(topic: string, describe: () => string): void {
  if (warned.has(topic) || warned.size >= MAX_WARNINGS) return;
  warned.add(topic);
  warn(describe());
}
