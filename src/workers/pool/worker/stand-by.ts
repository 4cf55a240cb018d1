import { clockAt, offsetOf } from '../../../sync/support/time/clock-offset.js';
import { msSince } from '../../../sync/support/time/stamp.js';
import { coreCount } from '../../runtime/node/threads.js';
import { CpuGauge } from '../shared/cpu-gauge.js';
import type { JobQueue } from '../shared/job-queue.js';
import type { Welcome } from '../shared/messages.js';
import { LOOK_INTERVAL, workersToStart } from '../shared/start-rule.js';
import { STARTING, type WorkerState } from '../shared/worker-state.js';

/** Blocks while this thread is a standby, which standby.ts describes. Returns whether it has become a worker. */
export function standBy(welcome: Welcome, queue: JobQueue, state: WorkerState): boolean {
  const { standby } = state;
  const now = clockAt(offsetOf(welcome.hostClock));
  standby.startTime = now() - (welcome.startedAt as number);
  const gauge = new CpuGauge();
  // The standbys in the shards before this one join first.
  const threads = 1 + welcome.shard;
  const countWaiting = (): number => queue.length + (state.status === STARTING ? 0 : 1);
  for (let startedAt = standby.look(); startedAt !== undefined; startedAt = standby.look()) {
    if (startedAt === 0 && countWaiting() === 0) {
      standby.sleep();
      gauge.read(threads);
      continue;
    }
    standby.nap(LOOK_INTERVAL);
    const coresUsed = gauge.read(threads);
    const running = standby.look();
    if (!running) continue;
    const ranFor = msSince(running, now());
    const wanted = workersToStart({
      cores: coreCount(),
      threads,
      coresUsed,
      mostPerThread: 0,
      waiting: countWaiting(),
      coming: 0,
      jobTime: ranFor,
      stalledFor: ranFor,
      startTime: LOOK_INTERVAL + standby.loadTime + gauge.warmUp,
    });
    if (wanted > 0) standby.join();
  }
  if (!standby.hasJoined) return false;
  queue.freeWorkers.mark(welcome.shard, welcome.worker, true);
  queue.host.wake();
  return true;
}
