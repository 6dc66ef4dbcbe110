// A file whose name only a render knows is compiled then, once, as a function of the variables that it sees.

import { isHtml } from '../../../http/html.js';
import type { Template } from '../../compiler/compile.js';
import { type Position, TemplateError } from '../../source.js';
import { isList } from '../../values.js';
import { describe, listOf } from '../runtime/access.js';
import { textOf } from '../runtime/text.js';
import type { File } from './files.js';
import { captured, type Frame } from './frame.js';
import { flatten, Output } from './output.js';
import { type Binding, Scope } from './scope.js';

export interface Site {
  kind: 'extends' | 'include' | 'import';
  /** The code of a name, or of a list of them. */
  name: string;
  /** The same, if the template spells it out. */
  written?: string[];
  optional?: boolean;
  at: Position;
  /** May give the code of a result, which is otherwise what the file writes. */
  generate(file: File, frame: Frame): string | undefined;
}

/** What a render hands to such a function, in place of data. */
interface Call {
  data: object;
  lookup: unknown;
  escaping: boolean;
  values: unknown[];
  result: unknown;
}

/** Names may come from a request, so the memory of them starts again past this size. */
const NAME_LIMIT = 1000;

function namesIn(value: unknown): string[] {
  return (isList(value) ? listOf(value).filter((one) => one !== undefined) : [value]).map((one) => {
    if (typeof one !== 'string' && !isHtml(one))
      throw new TypeError(`A template's name must be a string, not ${describe(one)}`);
    const name = textOf(one);
    // Or "icons/" ~ kind could name any file under the root.
    if (/(^|[\\/])\.\.([\\/]|$)/.test(name)) throw new RangeError(`A computed name cannot have "..", as "${name}" has`);
    return name;
  });
}

function compileFor(site: Site, file: File, frame: Frame, seen: [string, Binding['kind']][]): Template {
  const { at } = site;
  const out = new Output([]);
  const scope = new Scope(frame.scope.seesData);
  for (const [index, [name, kind]] of seen.entries()) scope.bind(name, kind, `$$call.values[${index}]`);
  // These three hide the compiler's own.
  out.code('const $$call = $$data; { const { data: $$data, lookup: $$lookup, escaping: $$escaping } = $$call;', at);
  let result: string | undefined;
  const written = captured(
    { ...frame, out, scope, open: [], certain: [] },
    at,
    (inner) => {
      result = site.generate(file, inner);
    },
    undefined,
  );
  out.code(`$$call.result = ${result ?? written}; }`, at);
  return frame.files.link(flatten(out.lines), file.source);
}

/** A mistake is kept as a template is, so that each request does not compile it again. */
function orFailing(make: () => Template): Template {
  try {
    return make();
  } catch (error) {
    // Not a stack that ran out, which depends on the render.
    if (!(error instanceof TemplateError)) throw error;
    return () => {
      throw error;
    };
  }
}

/** Gives the code that finds the file and runs it. */
export function later(site: Site, frame: Frame): string {
  const { files, scope } = frame;
  const { kind, at } = site;
  const bindings = scope.names.map((name) => [name, scope.find(name) as Binding] as const);
  const seen = bindings.map(([name, binding]): [string, Binding['kind']] => [name, binding.kind]);
  const run = files.fresh();
  // A parent holds its child's blocks, while other files can be shared, as each depth of a recursion shares one.
  const signature = kind === 'extends' ? run : `${kind} ${scope.seesData} ${seen}`;
  const byName = new Map<unknown, Template>();
  const templateOf = (value: unknown): Template | undefined => {
    const path = files.find(site.written ?? namesIn(value), kind, at, site.optional ?? false);
    if (path === undefined) return undefined;
    const key = `${signature} ${path}`;
    const template = files.late.get(key) ?? orFailing(() => compileFor(site, files.read(path, at), frame, seen));
    files.late.set(key, template);
    if (byName.size >= NAME_LIMIT) byName.clear();
    if (typeof value === 'string') byName.set(value, template);
    return template;
  };
  const render = (name: unknown, call: Call): unknown => {
    (byName.get(name) ?? templateOf(name))?.(call);
    return call.result;
  };
  frame.out.code('', at, { [run]: render });
  const values = bindings.map(([, binding]) => binding.code()).join(', ');
  return `${run}(${site.name}, { data: $$data, lookup: $$lookup, escaping: $$escaping, values: [${values}], result: "" })`;
}
