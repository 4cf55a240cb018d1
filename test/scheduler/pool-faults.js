// The pool's part of faults.js.

const ASLEEP = /^left asleep/;
const CRASHED = /WorkerCrashedError/;
const inPool = (file) => `../workers/pool/${file}`;

export const poolFaults = [
  {
    name: 'worker-sleeps-without-a-last-look',
    file: inPool('worker/runner.ts'),
    from: '!this.#hasJob() && this.#park(ASLEEP)',
    to: 'this.#park(ASLEEP)',
    scenario: 'pool/in-turn',
    verdict: ASLEEP,
  },
  {
    name: 'host-sleeps-without-a-last-look',
    file: inPool('host/collector.ts'),
    from: 'if (!this.#collect() || this.#isParked) return;',
    to: 'if (this.#isParked) return;',
    scenario: 'pool/in-turn',
    verdict: ASLEEP,
  },
  {
    name: 'worker-waits-only-for-its-message',
    file: inPool('worker/runner.ts'),
    from: 'if (this.#park(status)) return;',
    to: 'return;',
    scenario: 'pool/aborted-by-message',
    verdict: ASLEEP,
  },
  {
    name: 'last-claim-of-a-dead-worker-goes-unnoticed',
    file: inPool('host/dispatcher.ts'),
    from: 'this.#waiting.noteStarts();\n    this.#intake.takeOutbox(worker);',
    to: 'this.#intake.takeOutbox(worker);',
    scenario: 'pool/burst+death',
    verdict: /TypeError/,
  },
  {
    name: 'results-die-with-their-worker',
    file: inPool('host/dispatcher.ts'),
    from: 'this.#intake.takeOutbox(worker);\n    const untold',
    to: 'const untold',
    scenario: 'pool/burst+death',
    verdict: CRASHED,
  },
  {
    name: 'lost-claim-runs-the-job',
    file: inPool('shared/job-queue.ts'),
    from: 'return isOurs;',
    to: 'return true;',
    scenario: 'pool/two-workers',
    verdict: /twice|TypeError/,
  },
  {
    name: 'claimed-job-is-taken-back',
    file: inPool('host/waiting-jobs.ts'),
    from: 'if (!this.#queue.withdraw(job.position)) return false;',
    to: 'this.#queue.withdraw(job.position);',
    scenario: 'pool/overtaken',
    verdict: /twice|TypeError/,
  },
  {
    name: 'worker-is-ended-for-a-finished-job',
    file: inPool('host/cancellation.ts'),
    from: 'if (!worker.state.lanes.condemn(job.id)) return false;',
    to: '',
    scenario: 'pool/ends-as-it-times-out',
    verdict: CRASHED,
  },
  {
    name: 'start-of-a-timed-job-goes-unheard',
    file: inPool('worker/runner.ts'),
    from: 'if (header.isTimed || (',
    to: 'if ((',
    scenario: 'pool/times-out',
    verdict: ASLEEP,
  },
  {
    name: 'job-overtakes-its-shared-buffer',
    file: inPool('worker/runner.ts'),
    from: 'if (!inbox.isComplete || this.#takePosted(position)) return;',
    to: 'if (this.#takePosted(position)) return;',
    scenario: 'pool/shared-buffer',
    verdict: /gave|could not read/,
  },
  {
    name: 'one-worker-is-woken-for-two-jobs',
    file: inPool('host/waiting-jobs.ts'),
    from: 'this.#workers.wake((this.#tail - next) | 0);',
    to: 'this.#workers.wake(1);',
    scenario: 'pool/behind-blocked',
    verdict: ASLEEP,
  },
  {
    name: 'outbox-overwrites-its-head',
    file: inPool('shared/outbox.ts'),
    from: 'return size < this.#head ? 0 : -1;',
    to: 'return 0;',
    scenario: 'pool/burst',
    verdict: /left asleep|TypeError/,
  },
];
