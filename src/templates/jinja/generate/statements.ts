// A tree into instructions.
import { fail } from '../../source.js';
import { type Macro, type Node, type NodeOf, sameScope } from '../syntax/tree.js';
import { block, importNames, include } from './composition.js';
import { captured, codeOf, declareFunction, type Frame, silent, translator } from './frame.js';
import { loop } from './loops.js';
import { assign, bindTarget, enter, section } from './variables.js';

export function generate(nodes: Node[], frame: Frame): void {
  let current = frame;
  for (const node of nodes) {
    statement(node, current);
    if (node.kind === 'extends') current = silent(frame);
  }
}

function statement(node: Node, frame: Frame): void {
  const { out } = frame;
  const { at } = node;
  switch (node.kind) {
    case 'text':
      return out.text(node.text, at);
    case 'print': {
      const { value } = node;
      // A literal is the template's own text.
      if (value.kind === 'literal' && typeof value.value === 'string') return out.text(value.value, at);
      return out.print(translator(frame, bodyOf(node, frame)).printed(value), at, frame.escaping);
    }
    case 'if':
      return condition(node, frame);
    case 'for':
      return loop(node, frame);
    case 'break':
    case 'continue':
      return out.code(`${node.kind};`, at);
    case 'do':
      return out.code(`void ${codeOf(node.value, frame)};`, at);
    case 'set': {
      const value = translator(frame, bodyOf(node, frame)).code(node.value);
      if (node.field === undefined) return assign(node.target, value, frame, at);
      return out.code(
        `$$.setField(${translator(frame).variable(node.target as string)}, ${JSON.stringify(node.field)}, ${value});`,
        at,
      );
    }
    case 'with': {
      const inner = { ...frame, scope: frame.scope.inner() };
      for (const [target, value] of node.values) bindTarget(target, codeOf(value, frame), 'variable', inner, at);
      return section(node.body, inner, at);
    }
    case 'autoescape':
      return section(node.body, { ...frame, escaping: node.on }, at);
    case 'macro':
      return assign(node.macro.name, macro(node.macro, frame), frame, at);
    case 'call':
      return out.print(translator(frame).call(node.call, macro(node.caller, frame)), at, frame.escaping);
    case 'block':
      return block(node, frame);
    case 'include':
      return include(node, frame);
    case 'import':
      return importNames(node, frame);
    case 'extends':
      return out.code(`$$parent = $$.parentOf($$parent, ${codeOf(node.file, frame)});`, at);
  }
}

function bodyOf({ body, at }: NodeOf<'print' | 'set'>, frame: Frame): string | undefined {
  return body && captured(frame, at, (inner) => section(body, inner, at), frame.escaping);
}

function condition({ branches, at }: NodeOf<'if'>, frame: Frame): void {
  for (const [index, branch] of branches.entries()) {
    const test = branch.test ? `if (${translator(frame).test(branch.test)})` : '';
    frame.out.code(`${index > 0 ? '} else ' : ''}${test} {`, branch.at);
    frame.out.branch(index > 0 ? 'next' : 'first', branch.at);
    const guarded = frame.out.writes ? undefined : sameScope(branch.body).find(({ kind }) => kind === 'block');
    // Jinja2 would fill the block whatever the condition says.
    if (guarded && frame.family.extends)
      fail(guarded.at, 'An "if" cannot guard a block that fills a parent\'s. Put the "if" inside the block');
    generate(branch.body, { ...frame, certain: [] });
  }
  frame.out.branch('end', at);
  frame.out.code('}', at);
}

/** Declares the macro's body, and gives the code of the macro. */
function macro({ name, parameters, body, at }: Macro, frame: Frame): string {
  const scope = frame.scope.inner();
  const [run, args, extras] = [frame.files.fresh(), frame.files.fresh(), frame.files.fresh()];
  // A macro takes more arguments only if its body looks at them.
  const used = new Set<string>();
  for (const extra of ['varargs', 'kwargs', 'caller'])
    scope.bind(extra, 'special', () => used.add(extra) && `${extras}.${extra}`);
  declareFunction({ ...frame, scope }, run, [args, extras], at, (inner) => {
    for (const [index, parameter] of parameters.entries()) {
      const otherwise = parameter.otherwise ? codeOf(parameter.otherwise, inner) : 'void 0';
      const value = `${args}.length > ${index} && ${args}[${index}] !== $$MISSING ? ${args}[${index}] : ${otherwise}`;
      bindTarget(parameter.name, value, 'variable', inner, at);
    }
    generate(body, enter(body, inner, at));
  });
  return `$$.macro(${[name, parameters.map((one) => one.name), [...used]].map((one) => JSON.stringify(one)).join(', ')}, ${run})`;
}
