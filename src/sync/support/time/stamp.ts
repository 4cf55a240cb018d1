// Times that fit a shared word.
import { CHECK_INTERVAL } from './clock.js';

export const TICKS_PER_MS = 8;

/** It wraps, and is never 0. */
export function stamp(time: number): number {
  return (time * TICKS_PER_MS) | 1;
}

/** The ms from the stamp `then` to `time`. One from a thread whose clock is ahead counts as past, or it could last for hours. */
export function msSince(then: number, time: number): number {
  return Math.abs((((time * TICKS_PER_MS) | 1) - then) | 0) / TICKS_PER_MS;
}

/** The ms from `time` to the stamp `then`, which is below 0 if that has passed. */
export function msUntil(then: number, time: number): number {
  return ((then - stamp(time)) | 0) / TICKS_PER_MS;
}

/**
 * Which period between two checks for dead threads this is, for all threads. They all check as one begins, since a
 * processor that has just been woken serves many threads at little more than the cost of one. It wraps, and is never 0.
 */
export function checkPeriod(time: number): number {
  return (Math.floor(time / CHECK_INTERVAL) << 1) | 1;
}

/** The ms from `time` until the next period whose number is `phase` short of a multiple of `every`. */
export function untilCheck(time: number, every: number, phase: number): number {
  if (CHECK_INTERVAL === Infinity) return Infinity;
  // A little late, for threads whose clocks differ by a hair.
  return every * CHECK_INTERVAL - ((time + phase * CHECK_INTERVAL) % (every * CHECK_INTERVAL)) + 0.1;
}

/** Compares two stamps, or two counts that wrap. */
export function isBefore(first: number, second: number): boolean {
  return ((first - second) | 0) < 0;
}

/**
 * The first value of a field that will hold times or other floats. It is a fraction because V8 would lay the object out for
 * an integer otherwise, and then have to change that and throw away the code that it has compiled.
 */
export const UNSET_FLOAT = 0.5;
