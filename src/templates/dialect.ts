// What a front end is. docs/templates.md shows how to write one.
import type { Position, Source } from './source.js';

/**
 * A template as a flat list. The compiler joins the pieces into one function. In their JavaScript, a name that the code
 * does not declare comes from the data, and `$$` is the dialect's `runtime`.
 */
export type Instruction =
  /** Written as it is. */
  | { text: string }
  /** An expression whose value is written, escaped unless `raw`. */
  | { print: string; at: Position; raw?: boolean }
  /** Statements, or a part of one such as "if (x) {". */
  | {
      code: string;
      at: Position;
      /** @internal Values that the template's code can use by these names, which start with "$$". */
      constants?: Record<string, unknown>;
      /** @internal */
      branch?: Branch;
    };

/** Code that starts a statement's first body, or another in place of the one before, or that ends the last. */
export type Branch = 'first' | 'next' | 'end';

export interface CompileContext {
  /** What `variant` gave for the data. */
  readonly variant: string | undefined;
  /**
   * Reads the first of these paths under the views' root that exists, and gives what `use` makes of it. A missing file,
   * one outside the root, and a cycle are errors at `at`.
   */
  include<T>(paths: readonly string[], at: Position, use: (source: Source) => T): T;
  /** @internal The path under the root of the first of these that exists, if any does. */
  locate(paths: readonly string[]): string | undefined;
}

export interface Dialect {
  readonly name: string;
  /** With their dots. */
  readonly extensions: readonly string[];
  compile(source: Source, context: CompileContext): Instruction[];
  readonly runtime?: object;
  /** Names that every template of the dialect has, unless the data has them too. */
  readonly globals?: Record<string, unknown>;
  /** The text of a value that is not a string. By default null and undefined are empty, and an object is JSON. */
  show?(value: unknown): string;
  /** A template is compiled once for each result of this, such as a language. */
  variant?(data: Record<string, unknown>): string | undefined;
  /** @internal */
  readonly escapesNewlines?: boolean;
  /** @internal Its conditions are JavaScript's own, which would take a promise for true. */
  readonly embedsJavaScript?: boolean;
  /** @internal The functions of `runtime` through which a streaming render hands an async iterable on to its loop. */
  readonly passes?: Record<string, 'as is' | 'numbered'>;
  /** @internal Advice for a syntax error in this line of embedded code. */
  explain?(line: string): string | undefined;
}
