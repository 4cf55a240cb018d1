// A blocked thread hears no abort event. The signal of a pool's job is the one exception, since reading its `aborted`
// looks at shared memory.

/** Registered, since a job module may load another copy of the library than its worker did. */
export const JOB_SIGNAL: unique symbol = /* @__PURE__ */ Symbol.for('threadgate.jobSignal');

export function isJobSignal(signal: unknown): signal is AbortSignal {
  return typeof signal === 'object' && signal !== null && JOB_SIGNAL in signal;
}
