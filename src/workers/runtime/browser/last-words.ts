/** A Web Worker has no event for its own end. */
export function onOwnEnd(): void {}
