/**
 * Resolves to a function that gives the bytes in this thread's heap, garbage included. Undefined where the runtime does
 * not tell. `process.memoryUsage` would need a file descriptor.
 */
export const loadHeapGauge: (() => Promise<() => number>) | undefined = async () => {
  // Bun walks its heap for the statistics, which takes milliseconds.
  if ('bun' in process.versions) return () => process.memoryUsage().heapUsed;
  const { getHeapStatistics } = await import('node:v8');
  return () => getHeapStatistics().used_heap_size;
};
