// Inheritance, includes and imports. A file that is named in quotes is spliced in, so that a whole page is one function.
import { fail, type Position } from '../../source.js';
import { type Expression, type Node, type NodeOf, sameScope } from '../syntax/tree.js';
import type { File } from './files.js';
import { codeOf, declareFunction, type Frame, silent, translator } from './frame.js';
import { later } from './later.js';
import { once, Scope } from './scope.js';
import { assign, assignedIn, enter, section } from './variables.js';

/** Undefined unless the template itself spells them out. */
function writtenNames(file: Expression): string[] | undefined {
  const all = file.kind === 'list' || file.kind === 'tuple' ? file.items : [file];
  const names = all.flatMap((one) => (one.kind === 'literal' && typeof one.value === 'string' ? one.value : []));
  return names.length === all.length ? names : undefined;
}

function checkCycle(chain: string[], path: string, verb: string, at: Position): void {
  if (chain.includes(path)) fail(at, `The templates ${verb} each other in a cycle: ${[...chain, path].join(' → ')}`);
}

/** A frame for a file that starts a family of its own. */
function apart(frame: Frame): Frame {
  return { ...frame, family: { files: [], blocks: new Map() } };
}

/** Generates a file and those that it extends, and gives the scope of its top level. */
export function template({ source, nodes, blocks }: File, outer: Frame): Scope {
  const start = source.at(0);
  const parent = sameScope(nodes).find((node) => node.kind === 'extends');
  const family = { files: [...outer.family.files, source.file], blocks: new Map(outer.family.blocks) };
  for (const [name, own] of blocks) family.blocks.set(name, [...(family.blocks.get(name) ?? []), own]);
  const [open, certain] = [outer.open, outer.certain].map((files) => [...files, source.file]);
  const entered = enter(nodes, { ...outer, family, open, certain, escaping: undefined }, start);
  const frame = { ...entered, root: entered.scope };
  const functions = { ...frame, out: frame.out.reserve() };
  for (const [name, definitions] of family.blocks)
    frame.scope.bind(`self.${name}`, 'block', blockFunction(definitions, functions));
  if (parent) extend(nodes, parent, frame);
  else frame.generate(nodes, frame);
  return frame.scope;
}

function extend(nodes: Node[], parent: NodeOf<'extends'>, frame: Frame): void {
  const { at } = parent;
  const quiet = { ...silent(frame), family: { ...frame.family, extends: true } };
  const inherit = (file: File, inner: Frame): undefined => {
    checkCycle(frame.family.files, file.source.file, 'extend', at);
    template(file, { ...inner, family: frame.family });
  };
  const position = nodes.indexOf(parent);
  const names = position < 0 ? undefined : writtenNames(parent.file);
  if (names) {
    const rest = nodes.slice(position + 1);
    const second = sameScope(rest).find(({ kind }) => kind === 'extends');
    if (second) fail(second.at, 'A template extends only one other');
    frame.generate(nodes.slice(0, position), frame);
    frame.generate(rest, quiet);
    return inherit(frame.files.read(frame.files.find(names, 'extends', at, false) as string, at), frame);
  }
  frame.out.code('{ let $$parent;', at);
  let mayExtend = false;
  for (const node of nodes) {
    if (position >= 0 && mayExtend) frame.generate([node], quiet);
    else if (!mayExtend || /^(set|macro|import|do|extends)$/.test(node.kind)) frame.generate([node], frame);
    else {
      frame.out.code('if ($$parent === void 0) {', at);
      frame.generate([node], frame);
      frame.out.code('} else {', at);
      frame.generate([node], quiet);
      frame.out.code('}', at);
    }
    mayExtend ||= sameScope([node]).includes(parent);
  }
  frame.out.code('if ($$parent !== void 0) {', at);
  frame.out.print(later({ kind: 'extends', name: '$$parent', at, generate: inherit }, frame), at, undefined);
  frame.out.code('} }', at);
}

/** Declares a function for the first of these definitions, when its name is first asked for. */
function blockFunction(definitions: NodeOf<'block'>[], frame: Frame): () => string {
  let name: string | undefined;
  return () => {
    if (name === undefined) {
      // The name first, since the body may call it.
      name = frame.files.fresh();
      declareFunction({ ...frame, out: frame.out.reserve() }, name, [], definitions[0].at, (inner) =>
        fill(definitions, inner),
      );
    }
    return `$$.macro(${JSON.stringify(definitions[0].name)}, [], [], () => ${name}())`;
  };
}

function fill([{ name, body, required, at }, ...parents]: NodeOf<'block'>[], frame: Frame): void {
  // A layout is compiled by itself too, so this cannot be an error before the render.
  if (required)
    return frame.out.code(`$$.refuse(${JSON.stringify(`The block "${name}" is required, and nothing fills it`)});`, at);
  const scope = frame.root.inner();
  const functions = { ...frame, out: frame.out.reserve() };
  for (const depth of parents.keys())
    scope.bind(`super${'.super'.repeat(depth)}`, 'block', once(blockFunction(parents.slice(depth), functions)));
  section(body, { ...frame, scope, escaping: undefined }, at);
}

export function block(node: NodeOf<'block'>, frame: Frame): void {
  if (frame.out.writes)
    fill(frame.family.blocks.get(node.name) ?? [node], node.scoped ? { ...frame, root: frame.scope } : frame);
}

function withContext(frame: Frame, given: boolean): Frame {
  return apart(given ? frame : { ...frame, scope: new Scope(false) });
}

export function include({ file, optional, withContext: given, at }: NodeOf<'include'>, frame: Frame): void {
  if (!frame.out.writes) return;
  const inner = withContext(frame, given);
  const names = writtenNames(file);
  const path = names && frame.files.find(names, 'include', at, optional);
  if (names && path === undefined) return;
  if (path !== undefined) checkCycle(frame.certain, path, 'include', at);
  if (path !== undefined && !frame.open.includes(path)) return void template(frame.files.read(path, at), inner);
  // A file that includes itself under a condition, as for a tree, cannot be spliced.
  const generate = (found: File, late: Frame): undefined => void template(found, late);
  const code = later({ kind: 'include', name: codeOf(file, frame), written: names, optional, at, generate }, inner);
  frame.out.print(code, at, undefined);
}

function exportsOf({ nodes }: File): string[] {
  return [...assignedIn(nodes).keys()].filter((name) => !name.startsWith('_'));
}

/** Generates a file for what it defines, and gives the code of a map of that. */
function moduleOf(file: File, frame: Frame): string {
  const exported = translator({ ...frame, scope: template(file, silent(frame)) });
  return `$$.dictOf([${exportsOf(file)
    .map((name) => `[${JSON.stringify(name)}, ${exported.variable(name)}]`)
    .join(', ')}])`;
}

export function importNames({ file, names, withContext: given, at }: NodeOf<'import'>, frame: Frame): void {
  const inner = withContext(frame, given);
  const written = writtenNames(file);
  const path = written && frame.files.find(written, 'import', at, false);
  if (path !== undefined) checkCycle(frame.certain, path, 'import', at);
  const found = path === undefined || frame.open.includes(path) ? undefined : frame.files.read(path, at);
  const code = found
    ? moduleOf(found, inner)
    : later({ kind: 'import', name: codeOf(file, frame), written, at, generate: moduleOf }, inner);
  const module = frame.files.fresh();
  frame.out.code(`const ${module} = ${code};`, at);
  for (const [there, here] of names) {
    if (found && there !== undefined && !exportsOf(found).includes(there))
      fail(at, `"${path}" does not define "${there}" for import`);
    assign(here, there === undefined ? module : `${module}.get(${JSON.stringify(there)})`, frame, at);
  }
}
