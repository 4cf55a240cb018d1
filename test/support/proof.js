import fs from 'node:fs';

function canReadOwnTask() {
  try {
    return fs.readlinkSync('/proc/thread-self').includes('/task/');
  } catch {
    return false;
  }
}

/** Whether the operating system proves deaths in this run. See without-proc.cjs. */
export const hasProof = canReadOwnTask();
