export const heapUsed: (() => number) | undefined = undefined;
