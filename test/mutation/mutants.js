// Finds every place in a file at which one of four changes can be made. See "Mutation" in test/scheduler/README.md.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import ts from 'typescript';

const ATOMIC = /^(load|store|add|or|and|exchange|compareExchange)(64)?$/;
const WAKE_UP = /^#?(wake|notify|signal|unblock|endSleep|listen|onRecovery|schedule|coverFor|keepLookouts)/;
/** Methods that make one exchange, and return whether it worked. */
const EXCHANGE = /^#?(swap|swing|commit|commitLess|change|isUnchanged|claim|withdraw|unassign|vacate)$/;
/** Members that look at shared memory and change nothing. */
const LOOK = /^#?(is[A-Z]\w+|has(Job|LiveJob)|head|next|tail|status|hostHasMore|count|position)$/;
/** Further methods that take steps. */
const STEP =
  /^#?(release|read|peek|reserve|unreserve|free\w*|renew|repair|complete|confirm|recover|settle|close|shut|end\w*|finish|raise|announce\w+|noteStarts|setFree|mark|post|push|discard|send|beforeSleep|leave\w*|findFront|attempt\w*|deaths|replace\w*|moveBack|join|watch\w*|showDueIn|takeRecord)$/;
/** What the source calls its arrays on shared memory. */
const SHARED_ARRAY = /(words|records|view|mine|links|numbers|times|header)$/i;

function descendants(node) {
  const all = [node];
  node.forEachChild((child) => void all.push(...descendants(child)));
  return all;
}

const nameOf = (node) => (ts.isPropertyAccessExpression(node) ? node.name.text : (node.text ?? ''));
const calls = (pattern, node) => ts.isCallExpression(node) && pattern.test(nameOf(node.expression));
const isAtomic = (node) => calls(ATOMIC, node) && ts.isIdentifier(node.expression);
const isAssignment = (node) => ts.isBinaryExpression(node) && node.operatorToken.kind === ts.SyntaxKind.EqualsToken;
const isTarget = (node) => isAssignment(node.parent) && node.parent.left === node;
const isPlainAccess = (node) => ts.isElementAccessExpression(node) && SHARED_ARRAY.test(nameOf(node.expression));

/** A field of `this` is private memory, where a getter may read shared memory. */
function isOwnField(node) {
  if (node.expression.kind !== ts.SyntaxKind.ThisKeyword) return false;
  const members = ownerOf(node).parent.members ?? [];
  const isField = (member) => ts.isPropertyDeclaration(member) && member.name.getText() === nameOf(node);
  return nameOf(node).startsWith('#') || members.some(isField);
}

function isLook(node) {
  if (isAtomic(node)) return nameOf(node.expression).startsWith('load');
  if (ts.isCallExpression(node)) return node.arguments.length === 0 && calls(LOOK, node);
  const isCalled = ts.isCallExpression(node.parent) && node.parent.expression === node;
  return (
    ts.isPropertyAccessExpression(node) && !isOwnField(node) && LOOK.test(nameOf(node)) && !isCalled && !isTarget(node)
  );
}

/** A `prepare` with a length only makes room in private memory. */
const preparesToSleep = (node) =>
  calls(/^#prepare$/, node) || (calls(/^prepare$/, node) && node.arguments.length === 0);
const isOrdering = (node) =>
  isAtomic(node) ||
  preparesToSleep(node) ||
  isLook(node) ||
  [WAKE_UP, EXCHANGE, STEP].some((each) => calls(each, node));
const isAccess = (node) => isPlainAccess(node) || calls(/^#?copy/, node);

/** The method or function that `node` is in. */
function ownerOf(node) {
  while (!ts.isSourceFile(node.parent) && !ts.isClassDeclaration(node.parent)) node = node.parent;
  return node;
}

const REACH = 'host.reach()';
const replace = (node, text) => [node.getStart(), node.end, text];

// Each of these gives the edits of its mutant at `node`, if it has one.
const operators = {
  'drop the wake-up'(node) {
    if (calls(WAKE_UP, node) && ts.isExpressionStatement(node.parent)) return [replace(node, REACH)];
  },

  /** The step is taken, and the code goes on as if it had found what it expected. */
  'drop the check'(node) {
    const assume = (outcome) => [replace(node, `(${REACH}, ${node.getText()}, ${outcome})`)];
    if (calls(EXCHANGE, node) && !ts.isExpressionStatement(node.parent)) return assume(true);
    if (!ts.isBinaryExpression(node) || !isAtomic(node.left)) return;
    const operator = node.operatorToken.getText();
    if (operator === '===' || operator === '!==') return assume(operator === '===');
  },

  /** A second look at the same thing gives what the first did. */
  'drop the second look'(node) {
    if (!isLook(node)) return;
    const isEarlier = (other) => other.end <= node.pos && isLook(other) && other.getText() === node.getText();
    const first = descendants(ownerOf(node)).findLast(isEarlier);
    if (first === undefined) return;
    return [replace(first, `(host.firstLook = ${first.getText()})`), replace(node, `(${REACH}, host.firstLook)`)];
  },

  'make plain'(node) {
    if (!isAtomic(node)) return;
    const list = node.arguments.map((argument) => argument.getText()).join(', ');
    return [replace(node, `(${REACH}, host.plain('${ATOMIC.exec(nameOf(node.expression))[1]}', ${list}))`)];
  },

  'swap with the next'(node) {
    if (!ts.isBlock(node.parent)) return;
    const next = node.parent.statements[node.parent.statements.indexOf(node) + 1];
    if (next === undefined || ts.isReturnStatement(next) || ts.isThrowStatement(next)) return;
    const [ours, theirs] = [node, next].map(descendants);
    const [weOrder, theyOrder] = [ours, theirs].map((nodes) => nodes.some(isOrdering));
    if (!(weOrder ? theyOrder || theirs.some(isAccess) : theyOrder && ours.some(isAccess))) return;
    // A step that needs the result of the one before cannot go first.
    const results = ours.flatMap((each) => (ts.isVariableDeclaration(each) ? descendants(each.name).map(nameOf) : []));
    if (theirs.some((each) => ts.isIdentifier(each) && results.includes(each.text))) return;
    return [replace(node, `${REACH}; ${next.getText()}`), replace(next, node.getText())];
  },
};

/** Each edit is `[from, to, text]`, and none overlaps another. */
export const edited = (text, edits) =>
  edits
    .toSorted((a, b) => a[0] - b[0])
    .reduceRight((all, [from, to, put]) => all.slice(0, from) + put + all.slice(to), text);

export const sourceOf = (file) => readFileSync(new URL(`../../src/sync/${file}`, import.meta.url), 'utf8');

/** The statement that `node` is in, or the body of a function or field that is one expression. */
function siteOf(node) {
  const isWhole = ({ parent }) => ts.isArrowFunction(parent) || ts.isPropertyDeclaration(parent);
  const isStatement = ({ parent }) => parent.statements !== undefined;
  while (!isStatement(node) && !isWhole(node)) node = node.parent;
  return { start: node.getStart(), end: node.end, isStatement: isStatement(node) };
}

/**
 * The mutants of `file`, as faults for the scheduler. A `name` survives changes elsewhere in the file, and so does a
 * `version` unless they are in the same function.
 */
export function mutantsOf(file) {
  const text = sourceOf(file);
  const source = ts.createSourceFile(file, text, ts.ScriptTarget.Latest, true);
  const counts = new Map();
  return source.statements.flatMap(descendants).flatMap((node) =>
    Object.entries(operators).flatMap(([change, operator]) => {
      const edits = operator(node);
      if (edits === undefined) return [];
      const owner = ownerOf(node);
      const snippet = node
        .getText()
        .replace(/\s+/g, ' ')
        .replace(/this\.#?/g, '')
        .slice(0, 56)
        .trim();
      const stem = `${owner.name?.getText() ?? 'constructor'}: ${change}: ${snippet}`;
      counts.set(stem, (counts.get(stem) ?? 0) + 1);
      return {
        file,
        name: counts.get(stem) === 1 ? stem : `${stem} (${counts.get(stem)})`,
        line: source.getLineAndCharacterOfPosition(node.getStart()).line + 1,
        version: createHash('sha1').update(owner.getText()).digest('hex').slice(0, 8),
        site: siteOf(node),
        edits,
        texts: new Map([[file, edited(text, edits)]]),
      };
    }),
  );
}
