import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';

const SYNC = fileURLToPath(new URL('../../src/sync/', import.meta.url));

/** What each file imports, types included. */
const imports = new Map(
  readdirSync(SYNC, { recursive: true })
    .filter((file) => file.endsWith('.ts'))
    .map((file) => {
      const specifiers = readFileSync(join(SYNC, file), 'utf8').matchAll(/(?:from|import) '(\.[^']*)\.js'/g);
      return [file, Array.from(specifiers, ([, path]) => relative(SYNC, join(SYNC, dirname(file), `${path}.ts`)))];
    }),
);

test('imports in src/sync form no circle', () => {
  const left = new Map(imports);
  for (let size = 0; size !== left.size; ) {
    size = left.size;
    for (const [file, targets] of left) if (!targets.some((target) => left.has(target))) left.delete(file);
  }
  expect([imports.size > 40, [...left.keys()]]).toEqual([true, []]);
});

test('imports point from the primitives to data, core and support, and never back', () => {
  const layerOf = (file) => ['support', 'core', 'data', '..'].findIndex((folder) => file.startsWith(folder));
  const rankOf = (file) => [0, 1, 2, 4][layerOf(file)] ?? 3;
  const wrong = [...imports].flatMap(([file, targets]) =>
    targets.filter((target) => rankOf(target) > rankOf(file)).map((target) => `${file} imports ${target}`),
  );
  expect(wrong).toEqual([]);
});
