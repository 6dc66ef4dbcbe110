import type { NodeOf } from '../syntax/tree.js';
import { declareFunction, type Frame, translator } from './frame.js';
import { once } from './scope.js';
import { bindTarget, section } from './variables.js';

export function loop(node: NodeOf<'for'>, frame: Frame): void {
  const subject = translator(frame).used(node.subject);
  if (!node.recursive) return rounds(node, frame, subject, '0');
  const again = frame.files.fresh();
  declareFunction(frame, again, ['$$subject', '$$depth'], node.at, (inner) =>
    rounds(node, inner, '$$subject', `$$depth, ${again}`),
  );
  frame.out.print(`${again}(${subject}, 0)`, node.at, frame.escaping);
}

/**
 * Items are taken one by one, unless the body asks for what only the whole list can tell, such as `loop.last`. So the
 * head is written last. `nesting` is the rest of the arguments of a Loop.
 */
function rounds(
  { target, subject: written, test, body, otherwise, at }: NodeOf<'for'>,
  frame: Frame,
  subject: string,
  nesting: string,
): void {
  const { out, files } = frame;
  const [list, item, index, state, counted] = Array.from({ length: 5 }, () => files.fresh());
  const all = `$$.${typeof target !== 'string' && target.length === 2 ? 'pairsOrItems' : 'iterate'}(${subject})`;
  const head = out.reserve();
  let needsList = false;
  const whole = (code: string) => (): string => {
    needsList = true;
    return code;
  };

  const scope = frame.scope.inner();
  const [number, isFirst, isLast] = [`(${index} + 1)`, `(${index} === 0)`, whole(`(${index} === ${list}.length - 1)`)];
  const implied = { index: number, index1: number, index0: index, is_first: isFirst, is_last: isLast };
  for (const [name, code] of Object.entries(implied)) scope.bind(name, 'implied', code);
  const quick = { index: number, index0: index, first: isFirst, last: isLast, length: whole(`${list}.length`) };
  for (const [name, code] of Object.entries(quick)) scope.bind(`loop.${name}`, 'special', code);
  const declarations = out.reserve();
  scope.bind(
    'loop',
    'special',
    once(() => {
      declarations.code(`const ${state} = new $$.Loop(${list}, () => ${index}, ${nesting});`, at);
      return whole(state)();
    }),
  );

  const start = out.reserve();
  const inner = { ...frame, scope: scope.inner(), certain: [] };
  bindTarget(target, item, 'item', inner, at);
  out.branch('first', at);
  section(body, inner, at);
  out.code('}', at);

  const admitted = files.fresh();
  if (test) {
    const tested = { ...frame, out: head, scope: frame.scope.inner() };
    head.code(`const ${admitted} = (${item}) => {`, at);
    bindTarget(target, item, 'item', tested, at);
    head.code(`return ${translator(tested).test(test)}; };`, at);
  }
  const items = needsList ? `$$.listOf(${all})${test ? `.filter(${admitted})` : ''}` : all;
  head.code(`const ${list} = ${items}; let ${index} = -1;`, at);
  const skip = test && !needsList ? `if (!${admitted}(${item})) continue;` : '';
  // Ranges multiply, and an iterator may have no end. A stream would collect its items for any test but instanceof.
  const isRange = written.kind === 'invoke' && written.callee.kind === 'name' && written.callee.name === 'range';
  head.code(`const ${counted} = ${isRange || `!(${list} instanceof $$.Array)`};`, at);
  start.code(`for (const ${item} of ${list}) { if (${counted}) $$round(++$$rounds); ${skip} ${index}++;`, at);

  if (otherwise.length > 0) {
    out.code(`if (${index} < 0) {`, at);
    out.branch('next', at);
    section(otherwise, { ...frame, certain: [] }, at);
    out.code('}', at);
  }
  out.branch('end', at);
}
