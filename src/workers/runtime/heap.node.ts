/** The bytes in this thread's heap, garbage included. Undefined where the runtime does not tell. */
export const heapUsed: (() => number) | undefined = () => process.memoryUsage().heapUsed;
