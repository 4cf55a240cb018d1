import { now } from '../../../sync/support/time/clock.js';
import { cpuTime } from '../../runtime/node/threads.js';

/** Measures how much CPU the process uses from one reading to the next. */
export class CpuGauge {
  readAt: number = now();
  /**
   * The CPU ms that the process has used beyond one core while one thread ran jobs. That is the engine compiling and
   * collecting on threads of its own, which it would do again for each worker.
   */
  warmUp = 0;
  /** All the CPU ms up to the last reading. */
  spent = 0;
  #used = cpuTime();

  /** Returns how many cores were busy since the last reading. Where the runtime does not tell, each thread had one. */
  read(threads: number): number {
    const [time, used] = [now(), cpuTime()];
    const passed = time - this.readAt;
    const spent = used === undefined || this.#used === undefined ? threads * passed : used - this.#used;
    [this.readAt, this.#used] = [time, used];
    this.spent += spent;
    if (threads === 1) this.warmUp += Math.max(spent - passed, 0);
    return passed > 0 ? spent / passed : threads;
  }
}
