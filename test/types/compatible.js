// Checks that the built types still accept what each release's did. released/ has a folder for each, named by its
// commit, with its .d.ts files less their comments.
import assert from 'node:assert/strict';
import { cpSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, normalize } from 'node:path';
import ts from 'typescript';
import { linkFolder, root, scratchFolder } from '../package/install.js';
import { ADDITIONS, BREAKS } from './planted.js';
import { strictTwin } from './strict-twin.js';

const RELEASED = join(root, 'test/types/released');
const ENTRIES = {
  '3fa4927': ['index', 'redis'],
  d0d8d1b: ['index', 'limiter', 'redis'],
  '3ea83e1': ['index', 'limiter', 'pool', 'redis'],
};
/** Types whose values users make. Values of the others come from the library, and may gain members. */
const INPUT = /Options$|^(Rate|RateSource|Lease|PermitSource|JobSource|WorkerLike)$/;
const TYPE_ARGUMENTS = ['[id: number]', 'string'];
const JOB_ARGUMENTS = ['{ job(id: number): Promise<string> }', "'job'"];

/** TypeScript cannot compare two conditional types that are still open, so a Pool is compared for one known job. */
function poolClaims(checker, pool) {
  const isTyped = (member) => checker.getTypeOfSymbol(member).getCallSignatures()[0]?.typeParameters !== undefined;
  const members = checker.getDeclaredTypeOfSymbol(pool).getProperties();
  const typed = members.filter(isTyped).map(({ name }) => name);
  return `type Jobs = ${JOB_ARGUMENTS[0]};
declare const oldPool: released.Pool<Jobs>, pool: now.Pool<Jobs>, NewPool: typeof now.Pool;
export const _new: new (...args: ConstructorParameters<typeof released.Pool>) => object = NewPool;
export const _rest: Omit<typeof oldPool, '${typed.join("' | '")}'> = pool;
${typed.map((name) => `export const _${name}: typeof oldPool.${name}<'job'> = pool.${name}<'job'>;`).join('\n')}`;
}

const folder = scratchFolder();
linkFolder(join(root, 'node_modules'), join(folder, 'node_modules'));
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
function getSourceFile(name, ...rest) {
  // TypeScript writes a path with slashes on Windows too.
  const path = normalize(name);
  if (!parsed.has(path)) parsed.set(path, host.getSourceFile(name, ...rest));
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
    if (name === 'Pool') return poolClaims(checker, checker.getAliasedSymbol(symbol));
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

/** What breaks for a program of `release` once each `[from, to]` of `changes` is made to the built types. */
function breaksAfter(changes, release, entry) {
  // What two entries share is in a file of its own.
  const shared = readdirSync(join(folder, 'now')).filter((name) => /-.*\.d\.ts$/.test(name));
  const paths = [`${entry}.d.ts`, ...shared].map((name) => join(folder, 'now', name));
  const read = (path) => readFileSync(path, 'utf8');
  const write = (path, text) => {
    writeFileSync(path, text);
    parsed.delete(path);
  };
  const originals = new Map();
  for (const [from, to] of changes) {
    const path = paths.find((each) => read(each).replace(from, to) !== read(each));
    assert(path !== undefined, `the built types no longer have "${from}", so planted.js must change`);
    if (!originals.has(path)) originals.set(path, read(path));
    write(path, read(path).replace(from, to));
  }
  const found = breaks(release, entry);
  for (const [path, text] of originals) write(path, text);
  return found;
}

for (const [release, entries] of Object.entries(ENTRIES)) {
  for (const entry of entries) {
    const count = writeClaims(release, entry);
    const found = breaks(release, entry);
    assert.equal(found.length, 0, `the types break programs written for ${release}:\n${found.join('\n\n')}`);
    const refused = entry === 'index' ? breaksAfter(ADDITIONS, release, entry) : [];
    assert.equal(refused.length, 0, `mere additions count as breaks for ${release}:\n${refused.join('\n\n')}`);
    const planted = BREAKS[entry].filter(([, , only = release]) => only === release);
    for (const [from, to] of planted) {
      const isCaught = breaksAfter([[from, to]], release, entry).length > 0;
      assert(isCaught, `changing "${from}" to "${to}" went unnoticed for ${release}`);
    }
    console.log(`${release}, ${entry}: ${count} exports still fit; planted breaks caught: ${planted.length}`);
  }
}
