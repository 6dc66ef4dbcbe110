// Turns a template's finished code into the body of a generator, which stops where it must wait for data or has a chunk.
// It knows no dialect: it looks at where a value is used, and at which loops stand outside all functions.
import type { AnyNode, Node } from 'acorn';
import type { Dialect } from '../dialect.js';
import { acorn, applyEdits, type Edit, PARSE_OPTIONS, walker } from './javascript.js';

export interface Pausable {
  code: string;
  /** Each name and string in the code, among which are the names of all the data that it can read. */
  words: Set<string>;
}

const MAY_BE_DATA = /^(Identifier|(Member|Call|Conditional|Sequence|Logical|Assignment|Chain)Expression)$/;
const COMPILERS_OWN = /^\$\$(data|out|late|MISSING|escaping|rounds|at)?$/;
/** No `yield` can stand in these. */
const SEALED = /Function|^Class(Declaration|Expression)$/;

function isNamed(node: AnyNode | undefined, name: string): boolean {
  return node?.type === 'Identifier' && node.name === name;
}

/** Brackets around it would end the reach of its "?.". */
function isInChain(node: AnyNode): boolean {
  if (node.type === 'MemberExpression') return node.optional || isInChain(node.object);
  return node.type === 'CallExpression' && (node.optional || isInChain(node.callee));
}

function wordsIn(tree: Node): Set<string> {
  const words = new Set<string>();
  walker().simple(tree, {
    Identifier: ({ name }) => words.add(name),
    Literal: ({ value }) => typeof value === 'string' && words.add(value),
  });
  return words;
}

/** `$$feed` is the render's Feed. */
export function pausable(code: string, passes: Dialect['passes'] = {}): Pausable {
  const tree = acorn().parse(code, PARSE_OPTIONS);
  const wraps: { start: number; end: number; before: string; after: string }[] = [];
  const heads: Edit[] = [];
  const wrap = ({ start, end }: Node, before: string, after: string): number =>
    wraps.push({ start, end, before, after });
  let sealed = false;
  /** `how` is the code of the second argument of Feed.has(). */
  const use = (node: AnyNode | null | undefined, how = 'void 0'): void => {
    if (node?.type === 'SpreadElement') return use(node.argument);
    if (!node || !MAY_BE_DATA.test(node.type) || (node.type === 'Identifier' && COMPILERS_OWN.test(node.name))) return;
    if (sealed) wrap(node, '($$feed.now((', `), ${how}))`);
    else wrap(node, '($$feed.has((', `), ${how}) ? $$feed.value : yield)`);
  };
  const flush = 'if ($$feed.isFull($$out)) yield;';

  walker().fullAncestor(tree, (visited, _, path) => {
    const node = visited as AnyNode;
    const ancestors = path as AnyNode[];
    sealed = ancestors.some((one) => one !== node && SEALED.test(one.type));
    if (SEALED.test(node.type)) {
      // It cannot wait, so the data that it names is collected before it is made.
      const own = 'params' in node ? node.params : [];
      const names = [...wordsIn(node)].filter((word) => !own.some((one) => isNamed(one, word)));
      const collect = `yield* $$feed.collect(${JSON.stringify(names)})`;
      const parent = ancestors.at(-2);
      if (sealed || (parent?.type === 'Property' && (parent.method || parent.kind !== 'init'))) return;
      if (node.type.endsWith('Declaration')) wrap(node, `;${collect};`, '');
      else wrap(node, `(${collect}, `, ')');
      return;
    }
    switch (node.type) {
      case 'CallExpression':
      case 'NewExpression': {
        const { callee, arguments: args } = node;
        const own = callee.type === 'MemberExpression' && isNamed(callee.object, '$$') ? callee.property : undefined;
        const kind = own?.type === 'Identifier' && Object.hasOwn(passes, own.name) && !sealed && passes[own.name];
        // A writer has the page in its hands, and its value has been waited for.
        if (isNamed(args[0], '$$out')) return;
        for (const [index, argument] of args.entries()) use(argument, kind && index === 0 ? 'true' : undefined);
        if (kind) wrap(callee, '$$feed.passing(', `, ${kind === 'numbered'})`);
        return;
      }
      case 'MemberExpression': {
        const { object, property, computed } = node;
        const key = property.type === 'Literal' ? property.value : !computed && (property as { name: string }).name;
        if (!isInChain(object)) use(object, typeof key === 'string' ? JSON.stringify(key) : undefined);
        return use(computed ? property : undefined);
      }
      case 'BinaryExpression': {
        const { left, right, operator } = node;
        const asksWhatItIs =
          isNamed(right, '$$MISSING') || (right.type === 'UnaryExpression' && right.operator === 'void');
        if (asksWhatItIs || operator === 'instanceof') return;
        for (const operand of [left, right])
          use(operand, right.type === 'Literal' && right.value === null ? 'true' : undefined);
        return;
      }
      case 'UnaryExpression':
        return use(/^[a-z]/.test(node.operator) ? undefined : node.argument);
      case 'LogicalExpression':
        return use(node.left, node.operator === '??' ? 'true' : undefined);
      case 'IfStatement':
      case 'ConditionalExpression':
        return use(node.test);
      case 'SwitchStatement':
        return use(node.discriminant);
      case 'Property':
        return use(node.shorthand || ancestors.at(-2)?.type !== 'ObjectExpression' ? undefined : node.value);
      case 'ArrayExpression':
      case 'TemplateLiteral':
        for (const item of 'elements' in node ? node.elements : node.expressions) use(item);
        return;
      case 'AssignmentExpression':
        return use(
          isNamed(node.left, '$$value') || (node.operator !== '=' && !isNamed(node.left, '$$out'))
            ? node.right
            : undefined,
        );
      case 'VariableDeclarator':
        return use(node.init, node.id.type === 'ArrayPattern' ? undefined : 'true');
      case 'ForOfStatement': {
        if (sealed) return use(node.right);
        const { left, right, body } = node;
        // The loop's own variable moves into its body, so that a pause can take a round of its own.
        const binding = `${code.slice(left.start, left.end)} = $$step`;
        // Rounds that wait hold up nobody, so their count starts again.
        const pause = 'if ($$step === $$feed) { $$at = $$feed.at; $$rounds = 0; yield; continue; }';
        heads.push({ start: left.start, end: left.end, text: 'const $$step ' });
        use(right, 'true');
        wrap(right, '$$feed.steps((', '), $$at)');
        return wrap(
          body,
          `{ ${pause} ${flush} ${left.type === 'VariableDeclaration' ? binding : `(${binding})`}; `,
          '}',
        );
      }
      case 'ForInStatement':
      case 'ForStatement':
      case 'WhileStatement':
      case 'DoWhileStatement':
        use(node.type === 'ForInStatement' ? node.right : node.test);
        return sealed || wrap(node.body, `{ ${flush} `, '}');
    }
    return undefined;
  });

  // Inner wraps first. The sort is stable, and of two around one node the later is the outer.
  const kept = wraps
    .filter(({ start, end }) => !heads.some((head) => start >= head.start && end <= head.end))
    .sort((a, b) => a.end - a.start - (b.end - b.start));
  const closing = kept.map(({ end, after }) => ({ start: end, end, text: after }));
  const opening = kept.map(({ start, before }) => ({ start, end: start, text: before })).reverse();
  return { code: applyEdits(code, [...closing, ...opening, ...heads]), words: wordsIn(tree) };
}
