/** The functions of `holder`, the methods of its class included, and its other own properties. */
function membersOf(holder: object): Record<string, unknown> {
  const members: Record<string, unknown> = {};
  const isBuiltIn = (at: object | null): boolean => at === null || at === Object.prototype || at === Function.prototype;
  for (let at = holder; !isBuiltIn(at); at = Object.getPrototypeOf(at)) {
    for (const [key, { value, enumerable }] of Object.entries(Object.getOwnPropertyDescriptors(at))) {
      if (at === holder && enumerable) continue;
      if (typeof value === 'function' && key !== 'constructor' && !Object.hasOwn(members, key))
        members[key] = value.bind(holder);
    }
  }
  const own = Object.entries(holder);
  const isInstance = Object.keys(members).length > 0;
  for (const [key, value] of own) members[key] = isInstance && typeof value === 'function' ? value.bind(holder) : value;
  return members;
}

/** How many `default`s may lie one inside another: Node's around a CommonJS module, and a compiler's inside that. */
const MAX_DEFAULTS = 2;

/** Adds the functions of `holder` that no export hides. Data, and an object that throws at a touch, have none.
 * Returns its own `default`. */
function addMembers(jobs: Record<string, unknown>, holder: object): unknown {
  if (Array.isArray(holder) || ArrayBuffer.isView(holder) || holder instanceof Promise) return undefined;
  if (typeof holder === 'function' && typeof jobs.default !== 'function') jobs.default = holder;
  try {
    const members = membersOf(holder);
    for (const [key, value] of Object.entries(members)) {
      if (!Object.hasOwn(jobs, key) || (typeof value === 'function' && typeof jobs[key] !== 'function'))
        jobs[key] = value;
    }
    return members.default;
  } catch {
    return undefined;
  }
}

/** The jobs of a module: its exports, and those in its default export. That may be a promise if there are no others. */
export async function jobsOf(module: object): Promise<object> {
  const jobs: Record<string, unknown> = { ...module };
  let holder: unknown = jobs.default;
  for (let depth = 0; depth < MAX_DEFAULTS; depth++) {
    if (holder instanceof Promise && !Object.values(jobs).some((job) => typeof job === 'function'))
      holder = await holder;
    if (Object(holder) !== holder) break;
    holder = addMembers(jobs, holder as object);
  }
  return jobs;
}
