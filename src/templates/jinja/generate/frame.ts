// What the generator knows at one place of a template.
import type { Position } from '../../source.js';
import type { Expression, Node, NodeOf } from '../syntax/tree.js';
import type { Files } from './files.js';
import { Capture, type Escaping, Output } from './output.js';
import type { Scope } from './scope.js';
import { Translator } from './translator.js';

/** A file together with those that extend it. */
export interface Family {
  /** The child first. */
  files: string[];
  /** Each name's definitions, the child's first. */
  blocks: Map<string, NodeOf<'block'>[]>;
  /** Whether the last of the files extends yet another. */
  extends?: boolean;
}

export interface Frame {
  readonly files: Files;
  /** Generates statements. It is passed along so that the files of the generator need not import each other. */
  readonly generate: (nodes: Node[], frame: Frame) => void;
  readonly out: Output;
  readonly scope: Scope;
  readonly escaping: Escaping;
  readonly family: Family;
  /** What a block sees. */
  readonly root: Scope;
  /** The files whose text this place is in, and those of them that reach it under no condition. */
  readonly open: string[];
  readonly certain: string[];
}

export function translator(frame: Frame, captured?: string): Translator {
  return new Translator({ library: frame.files.library, scope: frame.scope, escaping: frame.escaping, captured });
}

export function codeOf(expression: Expression, frame: Frame): string {
  return translator(frame).code(expression);
}

export function silent(frame: Frame): Frame {
  return { ...frame, out: new Output(frame.out.lines) };
}

/** Generates code whose output becomes a value, and gives that value's code. */
export function captured(frame: Frame, at: Position, generate: (inner: Frame) => void, escaping: Escaping): string {
  const out = new Capture(frame.out.lines, frame.files.fresh(), at);
  generate({ ...frame, out });
  return out.result(escaping);
}

/** Declares a function that gives what its body writes. An error behind a call of it still names the call's line. */
export function declareFunction(
  frame: Frame,
  name: string,
  parameters: string[],
  at: Position,
  generate: (inner: Frame) => void,
): void {
  frame.out.code(`const ${name} = (${[...parameters, '$$from = $$at'].join(', ')}) => {`, at);
  const result = captured({ ...frame, certain: [] }, at, generate, undefined);
  frame.out.code(`return ($$at = $$from, ${result}); };`, at);
}
