// Checks that the built types still accept what the released ones, in released/, accepted.
import assert from 'node:assert/strict';
import { cpSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { root, scratchFolder } from '../package/install.js';
import { strictTwin } from './strict-twin.js';

const RELEASED = join(root, 'test/types/released');
const ENTRIES = ['index', 'redis'];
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
cpSync(RELEASED, join(folder, 'released'), { recursive: true });
for (const name of readdirSync(RELEASED)) {
  writeFileSync(join(folder, 'released', name), strictTwin(readFileSync(join(RELEASED, name), 'utf8')));
}

function compile(paths) {
  const options = { strict: true, noEmit: true, skipLibCheck: true, types: [] };
  const lib = ['lib.esnext.d.ts', 'lib.dom.d.ts'];
  return ts.createProgram(paths, { ...options, lib, target: ts.ScriptTarget.ES2022, module: ts.ModuleKind.NodeNext });
}

/** A program that only compiles if every released export of `entry` is still there and still fits. */
function claimsAbout(entry) {
  const path = join(folder, 'released', `${entry}.d.ts`);
  const program = compile([path]);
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
  const imports = ['released', 'now'].map((side) => `import type * as ${side} from './${side}/${entry}.js';`);
  writeFileSync(join(folder, `${entry}.ts`), [...imports, ...claims].join('\n'));
  return { path: join(folder, `${entry}.ts`), count: claims.length };
}

const claims = ENTRIES.map(claimsAbout);
const breaks = () =>
  ts
    .getPreEmitDiagnostics(compile(claims.map(({ path }) => path)))
    .map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, '\n'));

const found = breaks();
assert.equal(found.length, 0, `the types break released programs:\n${found.join('\n\n')}`);

// The check must be able to fail.
const PLANTED = [
  ['addPermits(n: number)', 'addPermits(n: 1 | 2)'],
  ['constructor(parties: number', 'constructor(parties: 2'],
  ['isLeader: boolean', 'isLeader?: boolean'],
  ['ignorePoison?:', 'skipPoison?:'],
  ['type Ticket,', ''],
  ['options?: PoolMapOptions', 'options: PoolMapOptions'],
];
const built = join(folder, 'now/index.d.ts');
const original = readFileSync(built, 'utf8');
for (const [from, to] of PLANTED) {
  writeFileSync(built, original.replace(from, to));
  assert.notEqual(breaks().length, 0, `changing "${from}" to "${to}" went unnoticed`);
}
const count = claims.reduce((sum, each) => sum + each.count, 0);
console.log(`${count} released exports still fit, and ${PLANTED.length} planted breaks were caught`);
