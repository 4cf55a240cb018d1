import { setTimeout as sleep } from 'node:timers/promises';

export default (ms) => sleep(ms, 1);
