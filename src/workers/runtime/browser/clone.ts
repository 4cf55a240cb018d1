// The browser's side of node/clone.ts, which documents these functions.
import type { Sealed } from '../node/clone.js';

export function clone<T>(value: T, transfer: Transferable[]): T {
  return structuredClone(value, { transfer });
}

export function isMovable(): boolean {
  return true;
}

export function seal(value: unknown[], transfer: Transferable[]): Sealed {
  return clone({ value, transfer }, transfer);
}

export function open(sealed: unknown[]): unknown[] {
  return sealed;
}

export function discardSealed(): void {}
