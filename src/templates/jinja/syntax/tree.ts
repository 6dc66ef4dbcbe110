import type { Expression as Shared } from '../../expressions/parser.js';
import type { Position } from '../../source.js';

/** `spread` is the "*" of a list or the "**" of a map. */
export interface Argument {
  value: Expression;
  keyword?: string;
  spread?: '*' | '**';
}

/** A name with a hyphen, and what stands on each side of its first one if that is a minus. */
export interface Hyphen {
  whole: Expression;
  left: Expression;
  right: Expression;
}

export type Own =
  | { kind: 'invoke'; callee: Expression; args: Argument[] }
  | { kind: 'filter' | 'test'; name: string; subject: Expression; args: Argument[] }
  | { kind: 'slice'; owner: Expression; bounds: (Expression | undefined)[] }
  | { kind: 'choice'; test: Expression; yes: Expression; no: Expression | undefined }
  | { kind: 'comparison'; operators: string[]; operands: Expression[] }
  | { kind: 'tuple'; items: Expression[] }
  /** A whole number that a double cannot hold. */
  | { kind: 'bigint'; digits: string }
  /** `a-b` is one name in template-d and a subtraction in Jinja2. The data decides. */
  | { kind: 'hyphenated'; joined: Expression; split: Expression; hyphens: Hyphen[] }
  /** What the body of a `set` or `filter` section wrote. */
  | { kind: 'captured' };

export type Expression = Shared<Own>;
export type ExpressionOf<Kind> = Expression & { kind: Kind };

/** A name, or names to unpack a list into. */
export type Target = string | Target[];

export interface Macro {
  name: string;
  parameters: { name: string; otherwise: Expression | undefined }[];
  body: Node[];
  at: Position;
}

export type Node = { at: Position } & (
  | { kind: 'text'; text: string }
  | { kind: 'print'; value: Expression; body?: Node[] }
  | { kind: 'if'; branches: { test: Expression | undefined; body: Node[]; at: Position }[] }
  | {
      kind: 'for';
      target: Target;
      subject: Expression;
      test: Expression | undefined;
      recursive: boolean;
      body: Node[];
      otherwise: Node[];
    }
  | { kind: 'break' | 'continue' }
  /** With `field`, the target is a namespace. */
  | { kind: 'set'; target: Target; field: string | undefined; value: Expression; body?: Node[] }
  | { kind: 'do'; value: Expression }
  | { kind: 'with'; values: [Target, Expression][]; body: Node[] }
  | { kind: 'autoescape'; on: boolean; body: Node[] }
  | { kind: 'macro'; macro: Macro }
  | { kind: 'call'; call: ExpressionOf<'invoke'>; caller: Macro }
  | { kind: 'block'; name: string; scoped: boolean; required: boolean; body: Node[] }
  | { kind: 'extends'; file: Expression }
  | { kind: 'include'; file: Expression; optional: boolean; withContext: boolean }
  /** `names` are [name there, name here]. The whole module has no name there. */
  | { kind: 'import'; file: Expression; names: [string | undefined, string][]; withContext: boolean }
);

export type NodeOf<Kind> = Node & { kind: Kind };

export interface Tree {
  nodes: Node[];
  blocks: Map<string, NodeOf<'block'>>;
}

export function namesOf(target: Target): string[] {
  return typeof target === 'string' ? [target] : target.flatMap(namesOf);
}

/** These nodes, and those in their `if` statements, which open no scope. */
export function sameScope(nodes: Node[]): Node[] {
  return nodes.flatMap((node) => (node.kind === 'if' ? node.branches.flatMap(({ body }) => sameScope(body)) : node));
}
