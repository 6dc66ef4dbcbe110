import type { Expression } from '../expressions/parser.js';

export interface Attribute {
  name: Node;
  value: Node;
}

export interface Tag {
  kind: 'tag';
  name: string;
  id: Node | undefined;
  classes: Node[];
  attributes: Attribute[];
  /** Undefined for a tag that closes itself. */
  body: Node[] | undefined;
}

export type HatterOnly =
  | Tag
  /** The rest of a one-line block, whose values are written as those in a tag are. */
  | { kind: 'line'; body: Node[] }
  /** Words that are a misspelt statement if `name` is a variable, and otherwise text. */
  | { kind: 'doubt'; name: string; message: string }
  | { kind: 'template'; parts: Node[] }
  /** A shortcut with a condition. */
  | { kind: 'when'; test: Node; value: Node }
  | { kind: 'assign'; name: string; value: Node; declares: boolean }
  | { kind: 'set'; owner: Node; key: Node; value: Node }
  | { kind: 'function'; parameters: string[]; body: Node[] }
  | { kind: 'if'; branches: { test: Node | undefined; body: Node[] }[] }
  | { kind: 'for'; names: string[]; subject: Node; body: Node[] }
  | { kind: 'while'; test: Node; body: Node[] }
  | { kind: 'return'; value: Node | undefined };

/** Statements are expressions too. */
export type Node = Expression<HatterOnly>;

/** The nodes directly inside one. */
export function childrenOf(node: Node): Node[] {
  const collect = (value: unknown): Node[] => {
    if (typeof value !== 'object' || value === null) return [];
    return 'kind' in value ? [value as Node] : Object.values(value).flatMap(collect);
  };
  return Object.entries(node).flatMap(([key, value]) => (key === 'at' ? [] : collect(value)));
}
