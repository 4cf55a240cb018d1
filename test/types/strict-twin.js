import ts from 'typescript';

/**
 * Rewrites declarations so that TypeScript compares them strictly, and by shape. As they are, a class with private
 * fields matches only itself, and a method or constructor still matches after its parameters were narrowed.
 *
 * Functions and type aliases get their classes from the module `current`, since that is where a program gets the
 * instances that it passes. The classes themselves are compared apart.
 */
export function strictTwin(text, current) {
  const file = ts.createSourceFile('released.d.ts', text, ts.ScriptTarget.Latest, true);
  const classes = file.statements.filter(ts.isClassDeclaration).map(({ name }) => name.text);
  const withCurrentClasses = (node) =>
    node
      .getText()
      .replace(/(?<![\w'])\w+/g, (word) => (classes.includes(word) ? `import('${current}').${word}` : word));
  const usesClasses = (node) => ts.isFunctionDeclaration(node) || ts.isTypeAliasDeclaration(node);
  return file.statements.map((node) => (usesClasses(node) ? withCurrentClasses(node) : rewrite(node))).join('\n');
}

const textsOf = (nodes) => (nodes ?? []).map((node) => node.getText());
const angled = (texts) => (texts.length > 0 ? `<${texts}>` : '');
const isStatic = (member) => (ts.getCombinedModifierFlags(member) & ts.ModifierFlags.Static) !== 0;

/** Each method becomes a property with a call signature for each overload. */
function membersOf(members) {
  const methods = new Map();
  const others = [];
  for (const member of members) {
    const name = member.name?.getText();
    if (ts.isMethodDeclaration(member) || ts.isMethodSignature(member)) {
      const signature = `${angled(textsOf(member.typeParameters))}(${textsOf(member.parameters)}): ${member.type.getText()};`;
      methods.set(name, `${methods.get(name) ?? ''}${signature}`);
    } else if (name !== '#private' && !ts.isConstructorDeclaration(member)) {
      others.push(
        member
          .getText()
          .replace(/^static /, '')
          .replace(' = ', ': '),
      );
    }
  }
  return [...others, ...Array.from(methods, ([name, signatures]) => `${name}: { ${signatures} };`)].join('\n');
}

function rewrite(node) {
  if (!ts.isClassDeclaration(node) && !ts.isInterfaceDeclaration(node)) return node.getText();
  const name = node.name.text;
  const parameters = angled(textsOf(node.typeParameters));
  const base = node.heritageClauses?.find(({ token }) => token === ts.SyntaxKind.ExtendsKeyword);
  const instance = `interface ${name}${parameters} ${base?.getText() ?? ''} {
    ${membersOf(node.members.filter((member) => !isStatic(member)))}
  }`;
  if (ts.isInterfaceDeclaration(node)) return instance;

  const self = name + angled((node.typeParameters ?? []).map((parameter) => parameter.name.text));
  const declared = node.members.filter(ts.isConstructorDeclaration).map((each) => textsOf(each.parameters));
  // Only the errors inherit their constructor.
  const lists = declared.length > 0 ? declared : [base ? 'message?: string, options?: ErrorOptions' : ''];
  const constructors = lists.map((list) => `new ${parameters}(${list}): ${self};`).join('\n');
  return `${instance}\ndeclare const ${name}: { ${constructors} ${membersOf(node.members.filter(isStatic))} };`;
}
