// npm run test:docs [-- page…]: type-checks every TypeScript sample in the manual against the packed package, runs the whole
// programs among them, and checks the links and the layout.
//
// A block fenced `ts run` is a whole program. Each `// prints: text` in it is a line that it must print, in order.
// A block whose first line is `// name.ts` gets that name, so that the page's other samples can import it.
// A sample can also import './name.js' if its page links to examples/name.js, as a user would who has copied that file.
import assert from 'node:assert/strict';
import { copyFileSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { buildSync } from 'esbuild';
import { linkFolder, pack, projectWith, root, run } from '../package/install.js';

const allPages = [...readdirSync(root), ...readdirSync(join(root, 'docs')).map((name) => `docs/${name}`)].filter(
  (name) => name.endsWith('.md'),
);
const pages = process.argv.length > 2 ? process.argv.slice(2) : allPages;
const project = projectWith(pack());
for (const name of ['@types', 'ioredis', 'p-retry', 'redis', 'redis-semaphore']) {
  linkFolder(join(root, 'node_modules', name), join(project, 'node_modules', name));
}

function checkLinks(page, text) {
  const slug = (heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w\- ]/g, '')
      .replaceAll(' ', '-');
  for (const [link, path, anchor] of text
    .replace(/^```.*?^```/gms, '')
    .matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)) {
    const target = path === '' ? join(root, page) : join(root, dirname(page), path);
    assert(existsSync(target), `${page} has a dead link: ${link}`);
    if (anchor === undefined) continue;
    const headings = [...readFileSync(target, 'utf8').matchAll(/^#+ (.*)/gm)].map(([, heading]) => slug(heading));
    assert(headings.includes(anchor), `${page} links to a heading that does not exist: ${link}`);
  }
}

const NOT_REFERENCE = /^(README|CONTRIBUTING|docs\/(guide|choosing|migrating|performance|architecture))\.md$/;

/** A page of the reference begins with a program and what it prints, ends with its limits, and is listed in the README. */
function checkLayout(page, text) {
  const [opening, ...sections] = text.split(/^## /m);
  assert.match(opening, /^```ts.*\/\/ prints: /ms, `${page} does not begin with a program`);
  assert.match(sections.at(-1), /^Limits and rare cases\n/, `${page} does not end with its limits`);
  assert(readFileSync(join(root, 'README.md'), 'utf8').includes(`](${page}) |`), `the README does not list ${page}`);
}

const samples = pages.flatMap((page) => {
  const text = readFileSync(join(root, page), 'utf8');
  checkLinks(page, text);
  if (!NOT_REFERENCE.test(page)) checkLayout(page, text);
  const folder = join(project, basename(page, '.md'));
  mkdirSync(folder);
  for (const [, name] of text.matchAll(/\]\(\.\.\/examples\/([\w-]+\.js)\)/g)) {
    if (text.includes(`from './${name}'`)) copyFileSync(join(root, 'examples', name), join(folder, name));
  }
  return [...text.matchAll(/^```ts( run)?\n(.*?)^```/gms)].map(([, isProgram, code], at) => {
    const path = join(folder, code.match(/^\/\/ ([\w-]+\.ts)\b/)?.[1] ?? `sample-${at + 1}.ts`);
    writeFileSync(path, `${code}\nexport {};\n`);
    return { path, code, isProgram };
  });
});

const compilerOptions = {
  target: 'ES2022',
  module: 'NodeNext',
  strict: true,
  noEmit: true,
  allowJs: true,
  skipLibCheck: true,
  types: ['node'],
};
writeFileSync(
  join(project, 'tsconfig.json'),
  JSON.stringify({ compilerOptions, files: samples.map(({ path }) => path) }),
);
try {
  run(project, process.execPath, join(root, 'node_modules/typescript/bin/tsc'));
} catch (error) {
  console.error(error.stdout);
  process.exit(1);
}

buildSync({ entryPoints: samples.map(({ path }) => path), outdir: project, outbase: project, target: 'es2022' });
const programs = samples.filter(({ isProgram }) => isProgram);
for (const { path, code } of programs) {
  const output = run(dirname(path), process.execPath, path.replace(/\.ts$/, '.js'));
  const promised = [...code.matchAll(/\/\/ prints: (.*)/g)].map(([, line]) => `${line}\n`).join('');
  assert(promised !== '', `${path} does not say what it prints`);
  assert.equal(output, promised, `${path} printed ${output}`);
}
console.log(`${samples.length} samples type-checked, ${programs.length} of them run, on ${pages.length} pages`);
