import { readdirSync, readFileSync } from 'node:fs';
import { join, posix, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';

const SOURCE = fileURLToPath(new URL('../../src/', import.meta.url));

/** What each file imports, types included. */
const imports = new Map(
  readdirSync(SOURCE, { recursive: true })
    .filter((file) => file.endsWith('.ts'))
    .map((file) => file.replaceAll(sep, '/'))
    .map((file) => {
      const specifiers = readFileSync(join(SOURCE, file), 'utf8').matchAll(/(?:from|import) '(\.[^']*)\.js'/g);
      return [file, Array.from(specifiers, ([, path]) => posix.join(posix.dirname(file), `${path}.ts`))];
    }),
);

test('imports form no circle', () => {
  const left = new Map(imports);
  for (let size = 0; size !== left.size; ) {
    size = left.size;
    for (const [file, targets] of left) if (!targets.some((target) => left.has(target))) left.delete(file);
  }
  expect([imports.size > 40, [...left.keys()]]).toEqual([true, []]);
});

test('a private member is a #name, which no class shares with one that it extends', () => {
  const classes = new Map();
  for (const file of imports.keys()) {
    const text = readFileSync(join(SOURCE, file), 'utf8');
    expect(text, file).not.toMatch(/^ *(declare )?private |constructor\(.*\bprivate /m);
    for (const [body, name, base] of text.matchAll(
      /^(?:export )?(?:abstract )?class (\w+)(?:<.*?>)?(?: extends (\w+))?.*?^}/gms,
    )) {
      classes.set(name, { base, names: body.match(/(?<=this\.)#\w+/g) ?? [] });
    }
  }
  // The build turns such names into plain ones, which would then clash.
  const inherited = (name) =>
    classes.has(name) ? [...classes.get(name).names, ...inherited(classes.get(name).base)] : [];
  const clashes = [...classes.values()].flatMap(({ base, names }) =>
    names.filter((name) => inherited(base).includes(name)),
  );
  expect([classes.get('Queue').base, clashes]).toEqual(['QueueRecords', []]);
});

/** The imports from a file under `from` of one whose path starts with the pattern `banned`. */
const crossings = (from, banned) =>
  [...imports]
    .filter(([file]) => file.startsWith(from))
    .flatMap(([file, targets]) => targets.map((target) => [file, target]))
    .filter(([, target]) => new RegExp(`^${banned}`).test(target));

test.for([
  ['sync/support/', 'sync/(?!support/)'],
  ['sync/threads/', 'sync/(?!support/|threads/)'],
  ['sync/waiting/', 'sync/(?!support/|threads/|waiting/)'],
  ['sync/codec/', 'sync/(?!support/|codec/)'],
  ['sync/state/', 'sync/(?!support/|codec/|state/)'],
  ['sync/', '(?!sync/)'],
  ['workers/runtime/', 'workers/(?!runtime/)'],
  ['workers/pool/shared/', 'workers/pool/(?!shared/)'],
  ['workers/pool/worker/', 'workers/pool/(?!shared/|worker/)'],
  ['workers/pool/inline/', 'workers/pool/(host/dispatcher|pool|spawn|index)'],
  ['workers/pool/host/', 'workers/pool/(worker/|pool|spawn|index)'],
])('nothing in %s imports %s', ([from, banned]) => {
  expect([...imports.keys()].some((file) => file.startsWith(from))).toBe(true);
  expect(crossings(from, banned)).toEqual([]);
});
