// Where the pool's own thread gets its jobs from.
import { wrongType } from '../../../sync/support/arguments/checks.js';
import { adviceOn, importModule, isCalledFrom, urlOf } from '../../runtime/node/modules.js';
import type { JobSource } from '../../runtime/thread-types.js';
import { type InlineLoad, thisWorker } from '../shared/this-worker.js';
import { jobsOf } from '../worker/jobs-of.js';

export interface InlineSource {
  load(): Promise<object>;
  /** What to do about an error from `load`, if that is known. */
  adviceOn(error: unknown): string | undefined;
  /** Whether the job module itself is on the stack. */
  isCaller(): boolean;
}

/** What each module has given to `expose`. A module runs only once, however many pools load it. */
const exposed: WeakMap<object, object> = /* @__PURE__ */ new WeakMap();

function hasJobs(jobs: object): boolean {
  return Object.values(jobs).some((job) => typeof job === 'function');
}

/** The jobs of the module that `load` gives, found as a worker would find them. */
async function loadJobs(load: () => unknown, url?: string): Promise<object> {
  const own: InlineLoad = { url, jobs: undefined };
  thisWorker.inlineLoads.add(own);
  try {
    const module = await load();
    if (typeof module !== 'function' && (typeof module !== 'object' || module === null))
      throw wrongType('what inline gives', "a module, as from () => import('./jobs.js')", module);
    // What `require` gives is the default export of what `import` would.
    const isNamespace = Reflect.get(module, Symbol.toStringTag) === 'Module';
    if (own.jobs !== undefined) exposed.set(module, own.jobs);
    const exported = await jobsOf(isNamespace ? module : { default: module, ...module });
    return exposed.get(module) ?? exported;
  } finally {
    thisWorker.inlineLoads.delete(own);
  }
}

async function jobsFrom(loader: () => unknown): Promise<object> {
  const jobs = await loadJobs(loader);
  if (hasJobs(jobs)) return jobs;
  throw new TypeError('what inline gives has no jobs: it must be a module that exports functions');
}

/** Checks the option `inline`. Returns undefined if it is off. */
export function inlineSourceOf(inline: unknown, source: JobSource): InlineSource | undefined {
  if (inline === undefined || inline === false) return undefined;
  if (typeof inline === 'function')
    return { load: () => jobsFrom(inline as () => unknown), adviceOn: () => undefined, isCaller: () => false };
  if (inline !== true) throw wrongType('inline', 'a boolean, or a function that imports the job module', inline);
  if (typeof source === 'function') {
    throw new TypeError(
      "inline: true cannot import a source that is a function: pass inline: () => import('./jobs.js') instead",
    );
  }
  const url = urlOf(source);
  return {
    load: () => loadJobs(() => importModule(url), url),
    adviceOn: (error) => adviceOn(url, error),
    isCaller: () => isCalledFrom(url),
  };
}
