export function clone<T>(value: T, transfer: Transferable[]): T {
  return structuredClone(value, { transfer });
}
