// Proof of a thread's death from Linux, which lists each thread of a process as a task under /proc.
import fs from 'node:fs';
import process from 'node:process';
import type { Tasks } from '../../sync/core/thread-table.js';

/** Joined at run time, since tools that trace a program's files would otherwise try to deploy these. */
const inProc = (...names: (string | number)[]): string => ['', 'proc', ...names].join('/');

/** The kernel's PF_EXITING, and where the flags stand in a task's `stat` after its name. */
const EXITING = 0x4;
const FLAGS_FIELD = 6;

interface DenoGlobal {
  permissions: { querySync(what: { name: 'read'; path: string }): { state: string } };
}

/** Deno would stop the program to ask. */
function wouldPrompt(): boolean {
  const deno = (globalThis as { Deno?: DenoGlobal }).Deno;
  return deno !== undefined && deno.permissions.querySync({ name: 'read', path: inProc() }).state !== 'granted';
}

/** Returns undefined on other systems, and where /proc is missing or may not be read. */
export function openTasks(): Tasks | undefined {
  const { readdirSync, readFileSync, readlinkSync, statSync } = fs;
  const taskAt = (link: string): number => Number(/^\d+\/task\/(\d+)$/.exec(link)?.[1] ?? 0);
  const isListed = (task: number): boolean => {
    try {
      return statSync(inProc('self', 'task', task)).isDirectory();
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'ENOENT') return false;
      throw error;
    }
  };

  let own: number;
  try {
    if (process.platform !== 'linux' || wouldPrompt()) return undefined;
    own = taskAt(readlinkSync(inProc('thread-self')));
    if (own === 0 || !isListed(own)) return undefined;
  } catch {
    return undefined;
  }

  // A task stays listed for a moment after the thread that started it has been told of its end.
  const isExiting = (task: number): boolean => {
    const status = readFileSync(inProc('self', 'task', task, 'stat'), 'latin1');
    const flags = status.slice(status.lastIndexOf(') ') + 2).split(' ')[FLAGS_FIELD];
    return status.startsWith(`${task} (`) && (Number(flags) & EXITING) !== 0;
  };

  return {
    own,
    list(): Set<number> {
      try {
        return new Set(readdirSync(inProc('self', 'task')).map(Number));
      } catch {
        return new Set();
      }
    },
    hasEnded(task: number): boolean {
      try {
        if (isExiting(task)) return true;
      } catch {
        // It is gone, or the process has no file descriptor to spare. The look below needs none.
      }
      try {
        // After a chroot, or under a mocked file system, every task seems gone, and so would this one.
        return !isListed(task) && isListed(own);
      } catch {
        return false;
      }
    },
  };
}
