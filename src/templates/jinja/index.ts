// Jinja2's language and template-d's, as one. syntax/ reads it, generate/ writes JavaScript, and that calls runtime/ and library/.
import { checkNames } from '../../engine/settings.js';
import { compile } from '../compiler/compile.js';
import type { Dialect } from '../dialect.js';
import { template } from './generate/composition.js';
import { Files, type Link } from './generate/files.js';
import { flatten, PageOutput } from './generate/output.js';
import { Scope } from './generate/scope.js';
import { generate } from './generate/statements.js';
import { type LibraryOptions, libraryOf, runtimeOf } from './library/index.js';
import { show } from './runtime/text.js';
import { Scanner, type SyntaxOptions } from './syntax/scanner.js';

/** A delimiter that is a string stands for itself. */
export interface JinjaOptions extends SyntaxOptions, LibraryOptions {}

const OPTIONS = 'expression statement comment lineStatement trimBlocks lstripBlocks filters tests missing range'.split(
  ' ',
);

export function jinja(options: JinjaOptions = {}): Dialect {
  checkNames('jinja', options, OPTIONS);
  const scanner = new Scanner(options);
  const library = libraryOf(options);
  // Such code is handed the settings of the render that calls it.
  const link: Link = (instructions, source) =>
    compile(instructions, source, dialect, { escape: true, globals: new Map() });
  const dialect: Dialect = {
    name: 'jinja',
    extensions: ['.jinja', '.j2'],
    runtime: runtimeOf(library),
    show,
    passes: { found: 'as is', unlessSlip: 'as is', iterate: 'as is', pairsOrItems: 'as is' },
    compile(source, context) {
      const files = new Files(scanner, library, context, link);
      const [out, scope] = [new PageOutput([]), new Scope(true)];
      const family = { files: [], blocks: new Map() };
      template(files.parse(source), {
        files,
        generate,
        out,
        scope,
        root: scope,
        family,
        escaping: undefined,
        open: [],
        certain: [],
      });
      return flatten(out.lines);
    },
  };
  return dialect;
}
