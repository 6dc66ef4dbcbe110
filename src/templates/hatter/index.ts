import type { Dialect } from '../dialect.js';
import { Generator } from './generator.js';
import { parseHatter } from './parser.js';
import { runtime, show } from './runtime.js';
import { childrenOf, type Node } from './tree.js';

/** Whether it writes a tag or a doctype by itself. */
function hasMarkup(node: Node): boolean {
  if (node.kind === 'assign' || node.kind === 'set') return false;
  if (node.kind === 'literal') return /<(?!!--)/.test(`${node.value}`);
  return node.kind === 'tag' || childrenOf(node).some(hasMarkup);
}

/** The first tag is a head. Behind other statements and with no more markup, it is a part for another page. */
function isDocument(nodes: Node[]): boolean {
  const [first, second] = nodes.filter(hasMarkup);
  return first?.kind === 'tag' && first.name === 'head' && (first === nodes[0] || second !== undefined);
}

export const hatter: Dialect = {
  name: 'hatter',
  extensions: ['.hat'],
  runtime,
  show,
  passes: { known: 'as is', loopValues: 'as is', loopPairs: 'numbered' },
  compile(source) {
    const nodes = parseHatter(source);
    const generator = new Generator('$$out');
    // A closure over the output makes every write slower, so only a template that may print has one.
    const write = /print|puts/.test(source.text) ? '(html) => { $$out += html; }' : 'null';
    generator.emit(
      source.at(0),
      `const $$env = new $$.Environment((name) => $$lookup($$data, name), ${write}, $$escaping);`,
    );
    generator.statements(nodes, 'print');
    if (!isDocument(nodes)) return generator.out;
    return [{ text: '<!DOCTYPE html>\n<html>' }, ...generator.out, { text: '\n</html>\n' }];
  },
};
