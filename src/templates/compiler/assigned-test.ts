// "=" for "==" in a condition would show what it guards, and change the data.
import type { AnyNode } from 'acorn';

export const ASSIGNED_TEST = 'This condition assigns. Did you mean "=="?';

/** `a = 1 && b` assigns all that follows, so the first operand tells. */
function firstOperand(node: AnyNode): AnyNode {
  return node.type === 'LogicalExpression' ? firstOperand(node.left) : node;
}

function isConstant(node: AnyNode): boolean {
  if (node.type === 'UnaryExpression') return isConstant(node.argument);
  if (node.type === 'TemplateLiteral') return node.expressions.length === 0;
  return node.type === 'Literal' || (node.type === 'Identifier' && node.name === 'undefined');
}

/** A variable that takes a result, as in `while ((m = re.exec(s)))`, is meant. So is a loop's step along a chain. */
export function isMistakenTest(test: AnyNode, inLoop: boolean): boolean {
  if (test.type !== 'AssignmentExpression' || test.operator !== '=') return false;
  const value = firstOperand(test.right);
  const copiesToField =
    test.left.type === 'MemberExpression' && /^(Identifier|(Member|Chain)Expression)$/.test(test.right.type);
  return isConstant(value) || (copiesToField && !inLoop);
}
