// Times that fit a shared word.
import { CHECK_INTERVAL, sharedNow } from './clock.js';

const TICKS_PER_MS = 8;

/** It wraps, and is never 0. */
export function stamp(time: number = sharedNow()): number {
  return (time * TICKS_PER_MS) | 1;
}

/** A time in the future, from a thread whose clock is ahead, counts as past: waiting for it could take hours. */
export function msSince(time: number, now: number = stamp()): number {
  return Math.abs((now - time) | 0) / TICKS_PER_MS;
}

/**
 * Which period between two checks for dead threads this is, for all threads. They all check as one begins, since a
 * processor that has just been woken serves many threads at little more than the cost of one. It wraps, and is never 0.
 */
export function checkPeriod(): number {
  return (Math.floor(sharedNow() / CHECK_INTERVAL) << 1) | 1;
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
