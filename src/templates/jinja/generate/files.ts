// The files of one compilation: finding them, and keeping what was made of them.
import { posix } from 'node:path';
import type { Template } from '../../compiler/compile.js';
import type { CompileContext, Instruction } from '../../dialect.js';
import { fail, type Position, type Source } from '../../source.js';
import type { Library } from '../library/index.js';
import { parse } from '../syntax/parser.js';
import type { Scanner } from '../syntax/scanner.js';
import type { Tree } from '../syntax/tree.js';

export interface File extends Tree {
  source: Source;
}

export type Link = (instructions: Instruction[], source: Source) => Template;

export class Files {
  /** What was compiled during a render, by its file and the names that it sees. */
  readonly late = new Map<string, Template>();
  private readonly parsed = new Map<Source, File>();
  private variables = 0;

  constructor(
    private readonly scanner: Scanner,
    readonly library: Library,
    private readonly context: CompileContext,
    readonly link: Link,
  ) {}

  /** A name for generated code. */
  fresh(): string {
    return `$$v${this.variables++}`;
  }

  parse(source: Source): File {
    const file = this.parsed.get(source) ?? { source, ...parse(this.scanner.scan(source)) };
    this.parsed.set(source, file);
    return file;
  }

  /**
   * The first of these names that is a file. template-d counts an include from the file that names it, and Jinja2 counts
   * every name from the root, so the one is tried and then the other.
   */
  find(names: string[], kind: string, at: Position, optional: boolean): string | undefined {
    const { file: own } = at.source;
    const paths = names.flatMap((name) => {
      if (name.startsWith('/')) return name;
      const beside = posix.join(posix.dirname(own), name);
      const both = (kind === 'include' && beside !== own) || name.startsWith('.') ? [beside, name] : [name, beside];
      return both[0] === own ? both.reverse() : both;
    });
    const found = this.context.locate(paths);
    if (found !== undefined || optional) return found;
    if (paths.length === 0) fail(at, `This "${kind}" names no template`);
    // For the loader's own error.
    return this.context.include(paths, at, ({ file }) => file);
  }

  read(path: string, at: Position): File {
    // Recursion may read a file that is still open, so the generator looks for cycles itself.
    return this.parse(path === this.entry?.file ? this.entry : this.context.include([path], at, (source) => source));
  }

  private get entry(): Source | undefined {
    return this.parsed.keys().next().value;
  }
}
