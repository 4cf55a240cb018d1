// Takes preloaded modules out of a worker's flags.
import { process } from '../../../sync/support/node/builtins.js';
import type { ThreadOptions } from '../thread-types.js';

interface Flag {
  words: string[];
  /** The module that it preloads. */
  preload: string | undefined;
}

function flagsOf(words: string[]): Flag[] {
  const flags: Flag[] = [];
  for (let at = 0; at < words.length; at++) {
    const match = /^(?:-r|--require|--import)(?:=(.*))?$/s.exec(words[at]);
    const own = match !== null && match[1] === undefined ? [words[at], words[++at]] : [words[at]];
    flags.push({ words: own, preload: match === null ? undefined : (match[1] ?? own[1]) });
  }
  return flags;
}

/** Splits `NODE_OPTIONS` as Node does: at spaces outside double quotes, inside which a backslash escapes. */
function splitOptions(text: string): string[] {
  const unquote = (_: string, inside: string): string => inside.replace(/\\(.)/gs, '$1');
  return (text.match(/(?:"(?:\\.|[^"\\])*"|[^ "])+/gs) ?? []).map((word) =>
    word.replace(/"((?:\\.|[^"\\])*)"/gs, unquote),
  );
}

function isPreload({ preload }: Flag): boolean {
  return preload !== undefined;
}

/** A file of the program's own, as opposed to a package such as tsx, which the job module may need. */
function isOwnPreload({ preload = '' }: Flag): boolean {
  return /^([./\\]|[a-z]+:)/i.test(preload) && !/node_modules|\.pnp\.c?js$/.test(preload);
}

/** The variables that a worker gets with `env`. Deno would ask its user, or throw, unless it may read them all. */
export function variablesOf(env: ThreadOptions['env']): Record<string, string | undefined> {
  if (typeof env === 'object') return env;
  const permissions = Reflect.get(globalThis, 'Deno')?.permissions;
  return permissions === undefined || permissions.querySync?.({ name: 'env' }).state === 'granted' ? process.env : {};
}

/**
 * Whether a worker with `options` has a flag by which module hooks are installed, which may take every importer for a
 * file. But Node refuses to start a worker from a file under `--input-type`.
 */
export function shouldStartFromFile({ execArgv = process.execArgv, env }: ThreadOptions): boolean {
  const flags = [...execArgv, variablesOf(env).NODE_OPTIONS].join(' ');
  return /(^|[\s"])(--import|--(experimental-)?loader)\b/.test(flags) && !/--input[-_]type/.test(flags);
}

/** `options` without the program's own preloads or, if it has none, without any. Undefined if nothing is preloaded. */
export function withFewerPreloads(options: ThreadOptions): ThreadOptions | undefined {
  const env = variablesOf(options.env);
  const lists = [options.execArgv ?? process.execArgv, splitOptions(env.NODE_OPTIONS ?? '')].map(flagsOf);
  const isDropped = [isOwnPreload, isPreload].find((test) => lists.flat().some(test));
  if (isDropped === undefined) return undefined;
  const [execArgv, inEnv] = lists.map((flags) => flags.flatMap((flag) => (isDropped(flag) ? [] : flag.words)));
  const NODE_OPTIONS = inEnv.map((word) => (/[ "]/.test(word) ? JSON.stringify(word) : word)).join(' ');
  return { ...options, execArgv, env: { ...env, NODE_OPTIONS } };
}
