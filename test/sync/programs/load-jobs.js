import { currentJob } from 'threadgate';

export const ask = (map) => map.getOrLoadSync('a', () => 'own', { signal: currentJob().signal });
