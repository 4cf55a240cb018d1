export const loadHeapGauge: (() => Promise<() => number>) | undefined = undefined;
