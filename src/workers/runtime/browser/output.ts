/** A browser's workers write to the console themselves. */
export function divertOutput(): void {}
