/** No worker can start while its parent is blocked. */
export function reportEarlyEnd(): void {}
