/** Job ids are above 0, and wrap at this mask. */
export const JOB_ID_MASK = 0x07ff_ffff;

/** What decides which of two jobs starts first. */
export interface Rank {
  priority: number;
  id: number;
}

export function isAhead(job: Rank, other: Rank): boolean {
  if (job.priority !== other.priority) return job.priority > other.priority;
  return ((other.id - job.id) & JOB_ID_MASK) < JOB_ID_MASK / 2;
}

/** What a worker needs to know of a job besides its encoded name and arguments. */
export interface JobHeader {
  id: number;
  /** The host must hear of its start: to start its timer, or since it kept the host from running the next job inline. */
  tellsStart: boolean;
  /** Its group, `map` or `stream`, or 0. */
  groupId: number;
  /** The count of its encoded bytes. */
  length: number;
}
