import { posix } from 'node:path';
import { checkNames } from '../../engine/settings.js';
import { JAVASCRIPT_GLOBALS, LOOP_PASSES } from '../compiler/javascript.js';
import type { Dialect } from '../dialect.js';
import { explain } from './d-code.js';
import { FILTERS, type Filter } from './filters.js';
import { Generator } from './generator.js';
import { Resolver } from './inheritance.js';
import type { DietNode } from './nodes.js';
import { parseDiet } from './parser.js';
import { format, runtime, show } from './runtime.js';

export interface DietOptions {
  /** Puts elements on lines of their own, and indents them. */
  pretty?: boolean;
  /** By name, beside markdown, htmlescape, css and javascript. A filter's result is not escaped. */
  filters?: Record<string, Filter>;
  /**
   * Gets each text marked with "&", with its holes unexpanded, when a template is compiled. `context` is the file's name
   * without its extension, and `language` is the data's field of that name: a template is compiled once for each.
   */
  translate?: (text: string, context: string, language: string | undefined) => string | undefined;
  /** Changes the tree in place, or returns another. */
  transform?: (nodes: DietNode[]) => DietNode[] | undefined;
}

export function diet(options: DietOptions = {}): Dialect {
  checkNames('diet', options, ['pretty', 'filters', 'translate', 'transform']);
  const { pretty = false, translate, transform } = options;
  const filters = { ...FILTERS, ...options.filters };
  return {
    name: 'diet',
    extensions: ['.dt'],
    runtime: { ...runtime, filters },
    globals: { ...JAVASCRIPT_GLOBALS, format },
    show,
    explain,
    embedsJavaScript: true,
    passes: LOOP_PASSES,
    escapesNewlines: true,
    variant: translate && (({ language }) => (typeof language === 'string' ? language : undefined)),
    compile(source, context) {
      const resolver = new Resolver(context, (file) =>
        parseDiet(
          file,
          translate && ((text) => translate(text, posix.parse(file.file).name, context.variant) ?? text),
          Object.keys(filters),
        ),
      );
      const nodes = resolver.file(source);
      const generator = new Generator(pretty, filters, source.at(0));
      generator.nodes(transform?.(nodes) ?? nodes);
      return generator.out;
    },
  };
}
