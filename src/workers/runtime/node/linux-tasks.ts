// Proof of a thread's death from Linux, which calls each thread of a process a task. What /proc says of a task only
// makes it a suspect, since tests mock the file system. The proof is that the scheduler no longer knows its id.
import { allocate, wait } from '../../../sync/support/memory/atomics.js';
import { fs, os, process } from '../../../sync/support/node/builtins.js';
import { now } from '../../../sync/support/time/clock.js';
import type { Tasks } from '../../../sync/threads/thread-table.js';

/** Joined at run time, since tools that trace a program's files would otherwise try to deploy these. */
const inProc = (...names: (string | number)[]): string => ['', 'proc', ...names].join('/');

/** The kernel's PF_EXITING, and where the flags stand in a task's `stat` after its name. */
const EXITING = 0x4;
const FLAGS_FIELD = 6;
/** The most ms to wait for a task with that flag to go. It takes microseconds, once the task gets a processor. */
const EXIT_TIME = 20;
/** It may need this very core, so the wait is made of naps of so many ms. */
const EXIT_NAP = 0.02;

interface DenoGlobal {
  permissions: { querySync(what: object): { state: string } };
}

/** Deno would stop the program to ask. */
function wouldPrompt(): boolean {
  const deno = (globalThis as { Deno?: DenoGlobal }).Deno;
  const needs = [
    { name: 'read', path: inProc() },
    { name: 'sys', kind: 'getPriority' },
  ];
  return deno !== undefined && needs.some((need) => deno.permissions.querySync(need).state !== 'granted');
}

/** /proc may be missing or forbidden, the process may have no file descriptor to spare, and a mock may do anything. */
function attempt<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

/** Returns undefined on other systems. Where /proc does not name this thread's task, `own` is 0. */
export function openTasks(): Tasks | undefined {
  if (process.platform !== 'linux' || wouldPrompt()) return undefined;
  // Taken once, so that the spies of later tests see no calls of ours.
  const [readdirSync, readFileSync] = attempt(() => [fs.readdirSync, fs.readFileSync] as const) ?? [];
  const getPriority = attempt(() => os.getPriority) as typeof os.getPriority;
  const exists = (task: number): boolean => typeof attempt(() => getPriority(task)) === 'number';
  if (!exists(process.pid)) return undefined;

  const isGone = (task: number): boolean => {
    try {
      getPriority(task);
      return false;
    } catch (error) {
      return (error as { info?: { code?: string } } | undefined)?.info?.code === 'ESRCH' && exists(process.pid);
    }
  };

  // A task lasts for a moment after the thread that started it has been told of its end.
  const isExiting = (task: number): boolean => {
    const status = readFileSync?.(inProc('self', 'task', task, 'stat'), 'latin1') ?? '';
    const flags = status.slice(status.lastIndexOf(') ') + 2).split(' ')[FLAGS_FIELD];
    return status.startsWith(`${task} (`) && (Number(flags) & EXITING) !== 0;
  };

  // The process id differs if /proc belongs to another namespace, whose task ids mean nothing here.
  const link = attempt(() => new RegExp(`^${process.pid}/task/(\\d+)$`).exec(fs.readlinkSync(inProc('thread-self'))));
  const own = Number(link?.[1] ?? 0);

  return {
    own: exists(own) ? own : 0,
    list: () => attempt(() => new Set(readdirSync?.(inProc('self', 'task')).map(Number))) ?? new Set(),
    hasEnded(task: number): boolean {
      const deadline = attempt(() => isExiting(task)) ? now() + EXIT_TIME : 0;
      while (!isGone(task)) {
        if (now() >= deadline) return false;
        wait(new Int32Array(allocate(4)), 0, 0, EXIT_NAP);
      }
      return true;
    },
  };
}
