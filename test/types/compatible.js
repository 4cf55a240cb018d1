// Checks that the built types still accept what each release's did. released/ has a folder for each, named by its
// commit, with its .d.ts files less their comments.
import assert from 'node:assert/strict';
import { cpSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { root, scratchFolder } from '../package/install.js';
import { strictTwin } from './strict-twin.js';

const RELEASED = join(root, 'test/types/released');
const ENTRIES = { '3fa4927': ['index', 'redis'], d0d8d1b: ['index', 'limiter', 'redis'] };
/** Types whose values users make. Values of the others come from the library, and may gain members. */
const INPUT = /Options$|^(Rate|Lease|PermitSource|JobSource|WorkerLike)$/;
const TYPE_ARGUMENTS = ['[id: number]', 'string'];
const JOB_ARGUMENTS = ['{ job(id: number): Promise<string> }', "'job'"];

/** TypeScript cannot compare two conditional types that are still open, so a Pool is compared for one known job. */
const POOL = `type Jobs = ${JOB_ARGUMENTS[0]};
type Typed = 'run' | 'map' | 'stream';
declare const oldPool: released.Pool<Jobs>, pool: now.Pool<Jobs>, NewPool: typeof now.Pool;
export const _new: new (...args: ConstructorParameters<typeof released.Pool>) => object = NewPool;
export const _rest: Omit<typeof oldPool, Typed> = pool;
export const _run: typeof oldPool.run<'job'> = pool.run<'job'>;
export const _map: typeof oldPool.map<'job'> = pool.map<'job'>;
export const _stream: typeof oldPool.stream<'job'> = pool.stream<'job'>;`;

const folder = scratchFolder();
symlinkSync(join(root, 'node_modules'), join(folder, 'node_modules'));
writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');
cpSync(join(root, 'dist'), join(folder, 'now'), { recursive: true });
for (const release of Object.keys(ENTRIES)) {
  mkdirSync(join(folder, release));
  for (const name of readdirSync(join(RELEASED, release))) {
    const text = readFileSync(join(RELEASED, release, name), 'utf8');
    writeFileSync(join(folder, release, name), strictTwin(text, '../now/index.js'));
  }
}

const options = {
  strict: true,
  noEmit: true,
  skipLibCheck: true,
  types: [],
  lib: ['lib.esnext.d.ts', 'lib.dom.d.ts'],
  target: ts.ScriptTarget.ES2022,
  module: ts.ModuleKind.NodeNext,
};
const host = ts.createCompilerHost(options);
const parsed = new Map();

/** Parses each file once, until it is deleted from `parsed`. */
function getSourceFile(path, ...rest) {
  if (!parsed.has(path)) parsed.set(path, host.getSourceFile(path, ...rest));
  return parsed.get(path);
}
const compile = (path) => ts.createProgram([path], options, { ...host, getSourceFile });

const claimsPath = (release, entry) => join(folder, release, `${entry}.claims.ts`);

/** Writes a program that only compiles if every export that `entry` had in `release` is still there and still fits. */
function writeClaims(release, entry) {
  const path = join(folder, release, `${entry}.d.ts`);
  const program = compile(path);
  const checker = program.getTypeChecker();
  const exports = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(path)));
  const claims = exports.map((symbol) => {
    const { name } = symbol;
    if (name === 'Pool') return POOL;
    const { flags, declarations } = checker.getAliasedSymbol(symbol);
    const fits = (from, to) => `export const _${name} = (value: ${from}): ${to} => value;`;
    if (flags & ts.SymbolFlags.Value) return fits(`typeof now.${name}`, `typeof released.${name}`);
    const count = declarations[0].typeParameters?.length ?? 0;
    const list = (name.startsWith('Job') ? JOB_ARGUMENTS : TYPE_ARGUMENTS).slice(0, count);
    const [old, current] = ['released', 'now'].map((side) => `${side}.${name}${count > 0 ? `<${list}>` : ''}`);
    if (!INPUT.test(name)) return fits(current, old);
    // An option that has gone would pass as an unknown extra.
    return `${fits(old, current)}\nexport const _keys${name} = (key: keyof ${old}): keyof ${current} => key;`;
  });
  const imports = [
    `import type * as released from './${entry}.js';`,
    `import type * as now from '../now/${entry}.js';`,
  ];
  writeFileSync(claimsPath(release, entry), [...imports, ...claims].join('\n'));
  return claims.length;
}

const breaks = (release, entry) =>
  ts
    .getPreEmitDiagnostics(compile(claimsPath(release, entry)))
    .map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, '\n'));

// The check must be able to fail. Each change to an entry's built types must be caught for every release of the entry,
// or for the one that it names.
const PLANTED = {
  index: [
    ['addPermits(n: number)', 'addPermits(n: 1 | 2)'],
    ['constructor(parties: number', 'constructor(parties: 2'],
    ['isLeader: boolean', 'isLeader?: boolean'],
    ['ignorePoison?:', 'skipPoison?:'],
    ['type Ticket,', ''],
    ['options?: PoolMapOptions', 'options: PoolMapOptions'],
    ['minSize?:', 'leastSize?:', 'd0d8d1b'],
    ['type MapKey = string | number', 'type MapKey = string', 'd0d8d1b'],
    ['inspect(primitive: Barrier)', 'inspect(primitive: Barrier, more: 1)', 'd0d8d1b'],
    ['channels: List, options?: WaitOptions', 'channels: List, options: WaitOptions', 'd0d8d1b'],
    ['PromiseSettledResult<', 'Array<', 'd0d8d1b'],
  ],
  limiter: [
    ['pLimit(cap: number | Options)', 'pLimit(cap: Options)'],
    ['rejectOnClear?:', 'rejectsOnClear?:'],
    [' as default', ''],
  ],
  redis: [['key: string', "key: 'key'"]],
};

function expectCaught(release, entry, from, to) {
  // What two entries share is in a file of its own.
  const shared = readdirSync(join(folder, 'now')).filter((name) => /-.*\.d\.ts$/.test(name));
  const built = [`${entry}.d.ts`, ...shared]
    .map((name) => join(folder, 'now', name))
    .find((path) => readFileSync(path, 'utf8').includes(from));
  const original = readFileSync(built, 'utf8');
  const write = (text) => {
    writeFileSync(built, text);
    parsed.delete(built);
  };
  write(original.replace(from, to));
  assert.notEqual(breaks(release, entry).length, 0, `changing "${from}" to "${to}" went unnoticed for ${release}`);
  write(original);
}

for (const [release, entries] of Object.entries(ENTRIES)) {
  for (const entry of entries) {
    const count = writeClaims(release, entry);
    const found = breaks(release, entry);
    assert.equal(found.length, 0, `the types break programs written for ${release}:\n${found.join('\n\n')}`);
    const planted = PLANTED[entry].filter(([, , only = release]) => only === release);
    for (const [from, to] of planted) expectCaught(release, entry, from, to);
    console.log(`${release}, ${entry}: ${count} exports still fit; planted breaks caught: ${planted.length}`);
  }
}
