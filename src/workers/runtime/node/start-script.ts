// The first code of a worker on Node whose pool was given a URL or path. It is a text, since no file may be within the
// worker's reach: under Yarn's Plug'n'Play the package lies in an archive. Of Node's modules it imports only one, for
// the reason that node/builtins.ts gives.
import { HAS_ENDED, MAX_MESSAGE, RECORD_KEY, TEXT } from './start-record.js';

interface ScriptInput {
  /** The URL and the path of the pool's loader. */
  url: string;
  path: string;
  /** The URL of module hooks that the worker needs to find the loader. */
  hooks: string | undefined;
}

/** The script imports the loader, and reports an end that comes before the greeting. */
export function startScript(input: ScriptInput): string {
  return `import modules from 'node:module';
const { url, path, hooks } = ${JSON.stringify(input)};
let failure = [];
const note = (error) => {
  const code = typeof error?.code === 'string' ? error.code.slice(0, 30) : undefined;
  failure = [String(error?.message ?? error).slice(0, ${MAX_MESSAGE}), code];
};
const tell = (exitCode) => {
  const words = modules.createRequire(path)('node:worker_threads').getEnvironmentData('${RECORD_KEY}')?.chain.at(-1).words;
  if (words === undefined || Atomics.load(words, ${HAS_ENDED}) === 1) return;
  const text = JSON.stringify([exitCode, ...failure]);
  for (let at = 0; at < text.length; at++) words[${TEXT} + at] = text.charCodeAt(at);
  Atomics.store(words, ${HAS_ENDED}, 1);
};
process.on('uncaughtExceptionMonitor', note).on('exit', tell);
try {
  if (hooks) modules.register?.(hooks);
  await import(url);
} catch (error) {
  note(error);
  tell(1);
  throw error;
}`;
}
