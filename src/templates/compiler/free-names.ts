import type { AnyNode, Identifier, Node, Pattern } from 'acorn';
import { walker } from './javascript.js';

export interface Reference {
  node: Identifier;
  parent: AnyNode;
  assigned: boolean;
}

function namesIn(pattern: Pattern | null | undefined): string[] {
  switch (pattern?.type) {
    case 'Identifier':
      return [pattern.name];
    case 'ArrayPattern':
      return pattern.elements.flatMap(namesIn);
    case 'ObjectPattern':
      return pattern.properties.flatMap((one) => namesIn(one.type === 'Property' ? one.value : one));
    case 'AssignmentPattern':
      return namesIn(pattern.left);
    case 'RestElement':
      return namesIn(pattern.argument);
    default:
      return [];
  }
}

export const FUNCTION_SCOPE = /Function|^Program$/;
const BLOCK_SCOPE = /^(Program|BlockStatement|StaticBlock|SwitchStatement|For(In|Of)?Statement)$/;

/** The uses of names that the code itself does not declare. Those that start with "$$" are the compiler's own. */
export function freeNames(program: Node): Reference[] {
  const declared = new Map<Node, Set<string>>();
  const declare = (scope: Node | undefined, names: string[]): void => {
    const known = declared.get(scope as Node) ?? new Set();
    for (const name of names) known.add(name);
    declared.set(scope as Node, known);
  };
  const enclosing = (ancestors: Node[], kind: RegExp): Node | undefined =>
    ancestors.slice(0, -1).findLast(({ type }) => kind.test(type));
  const uses: { reference: Reference; ancestors: Node[] }[] = [];
  const use = (assigned: boolean) => (node: Identifier, _: unknown, ancestors: Node[]) => {
    if (node.name.startsWith('$$') || node.name === 'arguments') return;
    const parent = (ancestors.at(-2) ?? node) as AnyNode;
    const reference = { node, parent, assigned: assigned || parent.type === 'UpdateExpression' };
    uses.push({ reference, ancestors: [...ancestors] });
  };

  walker().ancestor(program, {
    VariableDeclaration(node, _, ancestors) {
      const scope = enclosing(ancestors, node.kind === 'var' ? FUNCTION_SCOPE : BLOCK_SCOPE);
      declare(
        scope,
        node.declarations.flatMap(({ id }) => namesIn(id)),
      );
    },
    Function(node, _, ancestors) {
      declare(node, node.params.flatMap(namesIn));
      declare(node.type === 'FunctionDeclaration' ? enclosing(ancestors, BLOCK_SCOPE) : node, namesIn(node.id));
    },
    Class: (node, _, ancestors) =>
      declare(node.type === 'ClassDeclaration' ? enclosing(ancestors, BLOCK_SCOPE) : node, namesIn(node.id)),
    CatchClause: (node) => declare(node, namesIn(node.param)),
    Identifier: use(false),
    ...{ VariablePattern: use(true) },
  });
  return uses
    .filter(({ reference, ancestors }) => !ancestors.some((scope) => declared.get(scope)?.has(reference.node.name)))
    .map(({ reference }) => reference);
}
