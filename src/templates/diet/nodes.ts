import type { Position } from '../source.js';

/** Literal text, which is written as it is; in an attribute it is escaped. */
export interface DietText {
  kind: 'text';
  text: string;
}

/** A hole: JavaScript whose value is written. */
export interface DietValue {
  kind: 'value';
  code: string;
  raw?: boolean;
  at?: Position;
}

export interface DietAttribute {
  name: string;
  /** An attribute without a value has the one value `true`. */
  value: (DietText | DietValue)[];
}

export interface DietElement {
  kind: 'element';
  name: string;
  attributes: DietAttribute[];
  children: DietNode[];
  /** The marks "<" and ">": no white space is added inside, or outside. */
  fitInside?: boolean;
  fitOutside?: boolean;
  at?: Position;
}

/** A node that is a line of its own, and no element. */
export type DietLine = { children: DietNode[]; at?: Position } & (
  | { kind: 'line' | 'comment' | 'hidden' /** @internal It is a line of a script or style. */; ofCode?: boolean }
  | { kind: 'code'; code: string }
  | { kind: 'filter'; filters: string[] }
);

/** The tree that `transform` gets, after includes and blocks are resolved. */
export type DietNode = DietText | DietValue | DietElement | DietLine;

export type DietParent = DietElement | DietLine;

export function isParent(node: DietNode): node is DietParent {
  return 'children' in node;
}
