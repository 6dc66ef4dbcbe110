// Adds to a template's code what reads the data, and what lets an error name its place.
import type { AnyNode, Node, Program as Tree } from 'acorn';
import type { Dialect } from '../dialect.js';
import { fail, type Position } from '../source.js';
import { ASSIGNED_TEST, isMistakenTest } from './assigned-test.js';
import { FUNCTION_SCOPE, freeNames, type Reference } from './free-names.js';
import { acorn, applyEdits, type Edit, failSyntax, PARSE_OPTIONS, walker } from './javascript.js';
import type { Program } from './program.js';

export interface Instrumented {
  code: string;
  /** They must be declared around the code, as MISSING where the data lacks them. */
  names: string[];
  /** `$$at` holds an index into these. */
  positions: Position[];
}

function guardOf({ node, parent }: Reference, position: number): string {
  const { name } = node;
  const absent =
    parent.type === 'UnaryExpression' && parent.operator === 'typeof'
      ? 'void 0'
      : `($$at = ${position}, $$unknown("${name}"))`;
  const guard = `(${name} === $$MISSING ? ${absent} : ${name})`;
  return parent.type === 'Property' && parent.shorthand ? `${name}: ${guard}` : guard;
}

/** `result` is the expression that gives the finished page. */
export function instrument(program: Program, result: string, { explain, embedsJavaScript }: Dialect): Instrumented {
  const STRICT = '"use strict"; ';
  let tree: Tree;
  try {
    tree = acorn().parse(STRICT + program.code, PARSE_OPTIONS);
    // The code will stand in a block, where two functions cannot share a name.
    if (tree.body.some(({ type }) => type === 'FunctionDeclaration'))
      acorn().parse(`${STRICT.slice(0, -1)}{${program.code}}`, PARSE_OPTIONS);
  } catch (error) {
    failSyntax(error, (offset) => program.positionOf(offset - STRICT.length), explain);
  }
  const positions: Position[] = [];
  const mark = (node: Node): number => positions.push(program.positionOf(node.start - STRICT.length)) - 1;
  const opening: Edit[] = [];
  const closing: Edit[] = [];
  const insert = (edits: Edit[], at: number, text: string): number => edits.push({ start: at, end: at, text });
  const track = (node: Node | null | undefined, before = ''): void => {
    // A literal cannot fail, and a function keeps the name that it gets from its variable.
    if (!node || (!before && /^Literal$|Function/.test(node.type))) return;
    insert(opening, node.start, `($$at = ${mark(node)}, ${before}`);
    insert(closing, node.end, ')');
  };
  const condition = (node: AnyNode): void => {
    if (!embedsJavaScript) return;
    if (node.type === 'LogicalExpression') for (const side of [node.left, node.right]) condition(side);
    else if (node.type === 'UnaryExpression' && node.operator === '!') condition(node.argument);
    else if (/^(Identifier|(Member|Call|Chain)Expression)$/.test(node.type)) {
      insert(opening, node.start, '$$settled(');
      insert(closing, node.end, ')');
    }
  };
  const checkTest = (test: Node, inLoop = false): void => {
    if (embedsJavaScript && isMistakenTest(test as AnyNode, inLoop))
      fail(program.positionOf(test.start - STRICT.length), ASSIGNED_TEST);
  };
  const loop = (node: AnyNode & { test?: Node | null; body: Node }): void => {
    if (node.test) checkTest(node.test, true);
    if (node.test) return track(node.test, '$$round(++$$rounds), ');
    insert(opening, node.body.start, `{ $$at = ${mark(node)}; $$round(++$$rounds); `);
    insert(closing, node.body.end, '}');
  };

  walker().ancestor(tree, {
    ExpressionStatement(node) {
      const own = node.start < STRICT.length || program.literals.has(node.start - STRICT.length);
      // No bracket in front, which would make a call of a line before that has no semicolon.
      if (!own) insert(opening, node.start, `$$at = ${mark(node)}, `);
    },
    VariableDeclarator: (node) => track(node.init),
    IfStatement(node) {
      checkTest(node.test);
      condition(node.test);
      track(node.test);
    },
    ConditionalExpression(node) {
      checkTest(node.test);
      condition(node.test);
    },
    SwitchStatement: (node) => track(node.discriminant),
    ThrowStatement: (node) => track(node.argument),
    ForOfStatement: (node) => track(node.right),
    ForInStatement: (node) => track(node.right),
    WhileStatement: loop,
    DoWhileStatement: loop,
    ForStatement: loop,
    ReturnStatement(node, _, ancestors) {
      const ends = ancestors.findLast(({ type }) => FUNCTION_SCOPE.test(type)) === tree && !node.argument;
      // A bare return at the top ends the page, and keeps what it has.
      if (ends) insert(opening, node.start + 'return'.length, ` ${result}`);
      else track(node.argument);
    },
  });
  const references = freeNames(tree);
  const guards = references
    .filter(({ assigned }) => !assigned)
    .map((one) => ({ start: one.node.start, end: one.node.end, text: guardOf(one, mark(one.node)) }));
  // The walk meets inner nodes first, so at one place their closings go first and their openings last.
  const code = applyEdits(STRICT + program.code, [...closing, ...opening.reverse(), ...guards]);
  return { code, names: [...new Set(references.map(({ node }) => node.name))], positions };
}
