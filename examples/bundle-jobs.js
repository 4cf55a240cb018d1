import { parse } from 'acorn';
import MagicString from 'magic-string';
import { currentJob } from 'threadgate/pool';

function importAs({ type, local, imported }, module) {
  if (type === 'ImportNamespaceSpecifier') return `const ${local.name} = ${module};`;
  return `const ${local.name} = ${module}.${imported?.name ?? 'default'};`;
}

/** Turns a module into the body of a function, and finds its imports. It knows only the common forms of both. */
export async function transform(id) {
  const { call } = currentJob();
  const source = await call('load', [id]);
  const code = new MagicString(source);
  const specifiers = [];
  const exportAs = (name, local) => code.prepend(`__export(${JSON.stringify(name)}, () => ${local});`);

  for (const node of parseOrExplain(source, id).body) {
    const { type, start, end, declaration } = node;
    if (type === 'ImportDeclaration') {
      const module = `__import(${specifiers.push(node.source.value) - 1})`;
      code.overwrite(start, end, node.specifiers.map((each) => importAs(each, module)).join(' ') || `${module};`);
    } else if (type === 'ExportDefaultDeclaration') {
      code.overwrite(start, declaration.start, 'const __default = ').appendLeft(end, ';');
      exportAs('default', '__default');
    } else if (type.startsWith('Export') && node.source) {
      throw new SyntaxError(`${id}: this bundler cannot export from another module`);
    } else if (type === 'ExportNamedDeclaration') {
      code.remove(start, declaration?.start ?? end);
      for (const { exported, local } of node.specifiers) exportAs(exported.name, local.name);
      for (const each of declaration ? (declaration.declarations ?? [declaration]) : [])
        exportAs(each.id.name, each.id.name);
    }
  }
  const imports = await Promise.all(specifiers.map((specifier) => call('resolve', [specifier, id])));
  return { code: code.toString(), imports };
}

function parseOrExplain(source, id) {
  try {
    return parse(source, { ecmaVersion: 'latest', sourceType: 'module' });
  } catch (cause) {
    throw new SyntaxError(`${id}: ${cause.message}`, { cause });
  }
}
