export function same(actual, expected) {
  const [a, b] = [actual, expected].map((value) => JSON.stringify(value));
  if (a !== b) throw new Error(`expected ${b}, got ${a}`);
}

/** Returns what `action` throws or rejects with. */
export async function failure(action) {
  try {
    await action();
  } catch (error) {
    return error;
  }
  throw new Error('expected a failure');
}

export function mentions(error, ...parts) {
  for (const part of parts) if (!error.message.includes(part)) throw new Error(`"${error.message}" lacks "${part}"`);
}

const WATCHDOG = 30_000;

/** Runs each check under a watchdog, and returns a `[name, error or null]` for each. */
export async function runChecks(checks) {
  const results = [];
  for (const [name, check] of Object.entries(checks)) {
    let timer;
    const watchdog = new Promise((_, reject) => {
      timer = setTimeout(() => reject(new Error('it hung')), WATCHDOG);
    });
    const error = await Promise.race([(async () => check())(), watchdog]).then(
      () => null,
      (thrown) => `${thrown}\n${thrown?.stack}`,
    );
    clearTimeout(timer);
    results.push([name, error]);
  }
  return results;
}
