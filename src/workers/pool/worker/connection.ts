import { thisThread } from '../../../sync/threads/this-thread.js';
import { awaitGreeting } from '../../runtime/node/greeting.js';
import { loadHeapGauge } from '../../runtime/node/heap.js';
import { ownWorkerData } from '../../runtime/node/threads.js';
import type { Greeting } from '../../runtime/thread-types.js';
import { JobQueue } from '../shared/job-queue.js';
import type { Welcome } from '../shared/messages.js';
import { WorkerState } from '../shared/worker-state.js';
import type { Surroundings } from './executor.js';
import { Reporter } from './reporter.js';
import { standBy } from './stand-by.js';

/** All that ties a worker to its pool. */
export interface Connection extends Surroundings {
  welcome: Welcome;
  /** Only in a pool that recycles by the heap. */
  heapUsed: (() => number) | undefined;
}

/**
 * Waits for the host's welcome. From then on, console output goes to the host in order with the results. A standby goes on
 * waiting until it is a worker, which may be never.
 */
export function connect(mayHaveMissed: boolean): Promise<Connection> {
  let reporter: Reporter;
  const accept = (greeting: Greeting): Omit<Connection, 'heapUsed'> | undefined => {
    const welcome = greeting as Welcome;
    const state = new WorkerState(welcome.lanes, welcome.state);
    if (!state.acceptWelcome(welcome.number, thisThread.identity.tasks?.own)) return undefined;
    const queue = new JobQueue(welcome.queue);
    const { port, hostClock, workerData = ownWorkerData() } = welcome;
    reporter = new Reporter(state, port.postMessage.bind(port), () => queue.host.wake());
    reporter.speakForThread();
    return { welcome, queue, state, reporter, hostClock, workerData };
  };
  const greeted = awaitGreeting(mayHaveMissed, accept, () => reporter.jobsRunning > 0);
  return greeted.then(async (parts) => {
    const { welcome, queue, state } = parts;
    if (welcome.startedAt !== undefined && !standBy(welcome, queue, state)) return new Promise<never>(() => {});
    return { ...parts, heapUsed: welcome.maxHeap > 0 ? await loadHeapGauge?.() : undefined };
  });
}
