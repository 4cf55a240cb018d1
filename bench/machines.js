// The machines that a case can be measured on. Each calls `measure(command)`, which puts `command` ahead of Node.
import { spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';

function oneCore(measure) {
  if (process.platform !== 'linux') throw new Error('pinning a process to one core needs taskset, and so Linux');
  const [, core] = /Cpus_allowed_list:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'));
  return measure(['taskset', '-c', core]);
}

/** Each core gets a process that computes. It also ends by itself, should this one be killed. */
function busy(measure) {
  const loop = 'for (const end = Date.now() + 300_000; Date.now() < end; );';
  const rivals = Array.from({ length: availableParallelism() }, () => spawn(process.execPath, ['-e', loop]));
  try {
    return measure([]);
  } finally {
    for (const rival of rivals) rival.kill('SIGKILL');
  }
}

export const MACHINES = { free: (measure) => measure([]), 'one-core': oneCore, busy };
