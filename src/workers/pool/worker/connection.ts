import { thisThread } from '../../../sync/threads/this-thread.js';
import { awaitGreeting } from '../../runtime/greeting.node.js';
import { loadHeapGauge } from '../../runtime/heap.node.js';
import type { Greeting } from '../../runtime/thread-types.js';
import { JobQueue } from '../shared/job-queue.js';
import type { Welcome } from '../shared/messages.js';
import { WorkerState } from '../shared/worker-state.js';
import { Reporter } from './reporter.js';

/** All that ties a worker to its pool. */
export interface Connection {
  welcome: Welcome;
  queue: JobQueue;
  state: WorkerState;
  reporter: Reporter;
  /** Only in a pool that recycles by the heap. */
  heapUsed: (() => number) | undefined;
}

/** Waits for the host's welcome. From then on, console output goes to the host in order with the results. */
export function connect(mayHaveMissed: boolean): Promise<Connection> {
  let reporter: Reporter;
  const accept = (greeting: Greeting): Omit<Connection, 'heapUsed'> | undefined => {
    const welcome = greeting as Welcome;
    const state = new WorkerState(welcome.lanes, welcome.state);
    if (!state.acceptWelcome(welcome.number, thisThread.identity.tasks?.own)) return undefined;
    const queue = new JobQueue(welcome.queue);
    reporter = new Reporter(queue, state, welcome.port);
    return { welcome, queue, state, reporter };
  };
  const greeted = awaitGreeting(mayHaveMissed, accept, () => reporter.jobsRunning > 0);
  return greeted.then(async (parts) => ({
    ...parts,
    heapUsed: parts.welcome.maxHeap > 0 ? await loadHeapGauge?.() : undefined,
  }));
}
